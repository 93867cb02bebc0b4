import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import t from 'tap';
import { read } from './read.js';

t.test('untidy text reads as the clean file', async (t) => {
  const clean = [[1, [2, 0.5], [7, -3]], [-1], [0, [1, 1]]];
  const texts = {
    clean: '1 2:0.5 7:-3\n-1\n0 1:1\n',
    'no final newline': '1 2:0.5 7:-3\n-1\n0 1:1',
    CRLF: '1 2:0.5 7:-3\r\n-1\r\n0 1:1\r\n',
    CR: '1 2:0.5 7:-3\r-1\r0 1:1\r',
    'byte-order marks of joined files': '\ufeff1 2:0.5 7:-3\n\ufeff-1\n0 1:1\n',
    'blank lines': '\n1 2:0.5 7:-3\n \t\n\r\n-1\n0 1:1\n\n',
    blanks: ' 1\t2:0.5  7:-3 \n-1 \n0\u00a01:1\t\n',
    'qid and comments': '# é\n+1.0  qid:6\t2:0.5 7:-3 # see 8:7\n-1#\n0 1:1#2:2\n',
    unsorted: '1 7:-3 2:0.5\n-1\n0 1:1\n',
    'other spellings': '1e0 +2:.5 007:-3.\n-1.\n-0 1:+10E-1\n',
    zeros: '1 1:0 2:0.5 3:-0.0 7:-3\n-1 4:1e-999\n0 1:1\n',
  };
  for (const [name, text] of Object.entries(texts)) {
    const { rows, summary } = read(text);
    t.strictSame([rows, summary.fault, summary.repeatedIndexLine], [clean, null, 0], name);
  }
  t.same([read('').rows, read('').summary.largestIndex], [[], -1], 'an empty file');
});

t.test('a repeated index is summed, and its first line is reported', async (t) => {
  const { rows, summary } = read('1 8:1 3:2\n1 3:2 3:5\n0 4:1 2:6 4:-1\n');
  t.same(rows, [
    [1, [3, 2], [8, 1]],
    [1, [3, 7]],
    [0, [2, 6]],
  ]);
  t.equal(summary.repeatedIndexLine, 2);
});

t.test('the summary has what is decided across shards', async (t) => {
  t.has(read('1 0:2 1:1\n0 1:3').summary, { sawIndexZero: true, largestIndex: 1, nonzeros: 3 });
  t.has(read('1 1:3 9:0').summary, { sawIndexZero: false, largestIndex: 9, nonzeros: 1 });
  t.same(read('3\n3\n8\n20\n8').summary.distinctLabels, [3, 8, 20]);
  t.equal(read(Array.from({ length: 10_001 }, (_, i) => i).join('\n')).summary.distinctLabels, null);
  const { rows, summary } = read('1 1:1\n\n2:5 3:1\n');
  t.same([summary.unlabelledLine, `${rows[1]}`], [3, 'NaN,2,5,3,1'], 'a row with no label');
});

t.test('a list of labels is read with its weights', async (t) => {
  const { rows, labelLists, summary } = read('7 1:1\n\n2,5 1:3\n-1:0.7,+5:0.3\n9:2, 2:1\n');
  t.same(rows, [[7, [1, 1]], [2, [1, 3]], [-1], [9, [2, 1]]], 'each row has its first label');
  t.same(
    [...labelLists],
    [
      [1, 2, 1],
      [1, 5, 1],
      [2, -1, 0.7],
      [2, 5, 0.3],
      [3, 9, 2],
    ].flat(),
  );
  t.same([summary.severalLabelsLine, summary.distinctLabels.toSorted()], [3, [-1, 2, 5, 7, 9]]);
});

t.test('narrow storage loses nothing', async (t) => {
  for (const [index, value, columnType, valueType] of [
    [65535, 1, Uint16Array, undefined],
    [65536, 0.5, Uint32Array, Float32Array],
    [4294967295, 0.1, Uint32Array, Float64Array],
  ]) {
    const { rows, columns, values } = read(`1 1:1 ${index}:${value}`);
    t.same(rows, [[1, [1, 1], [index, value]]]);
    t.same([columns.constructor.name, values?.constructor.name], [columnType.name, valueType?.name]);
  }
});

t.test('the densest text fits', async (t) => {
  t.equal(read('1\n'.repeat(100_000)).summary.rows, 100_000);
  t.same(read(`1${' 1:1'.repeat(200_000)}`).rows, [[1, [1, 200_000]]]);
});

t.test('a fault has its line and its cause', async (t) => {
  const faults = {
    '1 6:': 'index 6 has no value',
    '1 6:NaN': 'at index 6, the value "NaN" is not a finite number',
    '1 6:-inf': 'at index 6, the value "-inf" is not a finite number',
    '1 6:1e999': 'at index 6, the value "1e999" is too large for a 64-bit float',
    [`1 6:${'9'.repeat(400)}`]: `at index 6, the value "${'9'.repeat(40)}…" is too large for a 64-bit float`,
    '1 6:2x': 'at index 6, the value "2x" is not a number',
    '1 6:0x10': 'at index 6, the value "0x10" is not a number',
    '1 6:-': 'at index 6, the value "-" is not a number',
    '1 6:2,5': 'at index 6, the value "2,5" is not a number; write decimals with a point',
    '1 4294967299:1': 'the index "4294967299" is past the limit of 4294967295',
    '1 4294967296:1': 'the index "4294967296" is past the limit of 4294967295',
    '1 -2:1': 'the index "-2" is not a whole number from 0 up',
    '1 :1': 'the index "" is not a whole number from 0 up',
    '1 2:1 6': 'expected index:value, found "6"',
    '1 6:1e308 6:1e308': 'the values of index 6 add up to more than a 64-bit float holds',
    'spam 1:1': 'the label "spam" is not a number',
    'nan 1:1': 'the label "nan" is not a finite number',
    '1,2.5,3':
      'expected a label, or whole-number labels such as 2,5, and then index:value pairs, found "1,2.5,3"',
    '1:2,3:-1 1:1': `a label's weight is negative in "1:2,3:-1"`,
    '1:x,3 1:1': `a label's weight "x" is not a number`,
  };
  for (const [line, cause] of Object.entries(faults)) {
    const found = ['\n', '\r\n', '\r'].map(
      (end) => read(['1 1:1', '', '# note', line, 'x'].join(end)).summary.fault,
    );
    t.same(found, Array(3).fill({ line: 4, cause }), cause);
  }
});

t.test('a number is read as Number reads it, to the bit', async (t) => {
  const numeral = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
    fc.stringMatching(/^[+-]?[0-9]{1,20}(\.[0-9]{0,26})?([eE][+-]?[0-9]{1,2})?$/, { size: 'max' }),
    fc.stringMatching(/^-?0\.0{0,24}[0-9]{1,17}$/, { size: 'max' }),
    fc.stringMatching(/^-?0\.0{0,8}[1-9][0-9]{15,18}$/, { size: 'max' }),
    // Halfway between two doubles, and just to either side.
    fc.stringMatching(/^450359962737[1-9][0-9]{3}\.(5|499|501|500)$/),
    fc.stringMatching(/^900719925\.474099[0-9]$/),
  );
  const property = fc.property(numeral, (text) => {
    const value = Number(text) + 0;
    deepStrictEqual(read(`${text} 5:${text}`).rows, [value === 0 ? [0] : [value, [5, value]]]);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 4, numRuns: 5000 }));
});

t.test('a comment, which takes a line off the fast path, changes nothing', async (t) => {
  const piece = fc.constantFrom(
    ' ',
    ' ',
    '\t',
    ':',
    '0',
    '1',
    '25',
    '.',
    '-',
    '+',
    'e',
    ' 3:1',
    ' 40:0.5',
    ' 500:0',
  );
  const line = fc.tuple(fc.constantFrom('1', '+1', '-0', '0.5', ''), fc.array(piece, { maxLength: 6 }));
  const property = fc.property(
    fc.array(line, { maxLength: 3 }),
    fc.constantFrom('\n', '\r\n', '\r'),
    (lines, end) => {
      const [plain, commented] = ['', '#'].map((comment) =>
        read(lines.map((each) => each.flat().join('') + comment + end).join('')),
      );
      deepStrictEqual(plain, commented);
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 5, numRuns: 3000 }));
});
