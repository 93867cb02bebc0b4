/** However a table is written, it reads as the clean file does, or is refused with the line and the remedy. */
import t from 'tap';
import { clusterFor } from '../support/training.js';
import { load, text } from './support.js';

const cluster = await clusterFor(t);
const read = (content, options) =>
  load(
    cluster,
    [content].flat().map((each) => text(each)),
    options,
  );

const CLEAN = 'town,size,y\nBad Ems,1.5,1\nCork,1200,0\nBad Ems,-3,0\nCork,4,1\n';
const ROWS = [
  [1, { 1: 1, 3: 1.5 }],
  [0, { 2: 1, 3: 1200 }],
  [0, { 1: 1, 3: -3 }],
  [1, { 2: 1, 3: 4 }],
];
const BODY = CLEAN.slice(CLEAN.indexOf('\n') + 1);
const by = (separator) => CLEAN.replaceAll(',', separator);
const eachLine = (change) => CLEAN.trimEnd().split('\n').map(change).join('\n');

const SAME = {
  clean: [CLEAN],
  tabs: [by('\t')],
  semicolons: [by(';')],
  pipes: [by('|')],
  blanks: [by('   ').replaceAll('Bad Ems', '"Bad Ems"')],
  'a separator that is given': [by(':'), { separator: ':' }],
  'a line that declares it': [`sep=^\r\n${by('^')}`],
  'a byte-order mark and CRLF': [`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  'carriage returns alone': [CLEAN.replaceAll('\n', '\r')],
  'decimal commas': [by(';').replace('1.5', '1,5').replace('1200', '1.200')],
  'quoted decimal commas': [CLEAN.replace('1.5', '"1,5"')],
  'marks for thousands': [CLEAN.replace('1200', '"1,200.00"')],
  'a no-break space for thousands': [CLEAN.replace('1200', '1\u00a0200')],
  "an accountant's minus": [CLEAN.replace('-3', '(3)')],
  'a currency': [CLEAN.replace('1.5', '$1.50').replace('-3', '-$3')],
  'a unit': [CLEAN.replace(/,([-\d.]+),/g, ',$1 kg,')],
  percent: [CLEAN.replace(/,([-\d.]+),/g, (_, size) => `,${100 * size}%,`)],
  'quotes and padding': [CLEAN.replace(/[^,\n]+/g, ' "$&"\t')],
  'a title': [`Shops, by town\n\n${CLEAN}`],
  'a title with a number': [`Table 1: Shops\n${CLEAN}`],
  'a padded title and groups of columns': [`Shops,,\n,,\nWhere,How,\n${CLEAN}`],
  comments: [`# Saved: 2020-01-21\n# By: me\n${by('\t')}`],
  'lines that are skipped': [`1,2,3\n"\n${CLEAN}`, { skip: 2 }],
  'a code fence': [`\`\`\`csv\n${CLEAN}\`\`\`\n`],
  'a row of totals': [`${CLEAN}Total,1202.5,2\n`],
  'empty rows': [`\n${CLEAN.replace('\nCork', '\n\n  \n,,\nCork')},,\n`],
  'trailing separators': [eachLine((line) => `${line},`)],
  'an unnamed index': [eachLine((line, i) => `${i || ''},${line}`)],
  "R's row names": [eachLine((line, i) => (i ? `"${i}",${line}` : line))],
  'no header': [BODY, { label: '3' }],
  'a header of numbers': [`7,8,9\n${BODY}`, { label: '9', header: true }],
  'a repeated name': [CLEAN.replace('size', 'town')],
  'names in another case': [CLEAN.replace('y\n', 'Has Y\n'), { label: 'has_y' }],
  'the header again': [CLEAN.replace('\nCork,4', '\ntown,size,y\nCork,4')],
  'stray quotes and line breaks': [
    eachLine((line, i) => `${line},${['note', '5" nail', '"two\nlines, ""too"""', '"Yes" he said', ''][i]}`),
    { ignore: ['note'] },
  ],
  'short rows': [
    eachLine((line, i) => (i % 2 ? line : `${line},note`)),
    { ignore: ['note'], shortRows: true },
  ],
  'parts with their own headers and dialects': [
    ['town,size,y\nBad Ems,1.5,1\n', 'y;size;town\n', 'Y;size;town\n0;1200,0;Cork\n0;-3;Bad Ems', 'Cork,4,1'],
  ],
};

t.test('every way of writing the table gives the same rows', async (t) => {
  for (const [form, [content, options]] of Object.entries(SAME))
    t.strictSame((await read(content, { label: 'y', ...options })).rows, ROWS, form);
});

const REFUSED = [
  [`${CLEAN}\nCork,1\n`, /^t:7: expected 3 fields, found 2.*--short-rows/],
  [`${CLEAN}Cork,1,1,1\n`, /^t:6: expected 3 fields, found 4.*quotes/],
  [`${CLEAN}"Cork,1,1\nCork,1,1\n`, /^t:6: a quoted field is not closed/],
  ['x;y\n1.234;1\n5;0\n', /^t:2: .*"1.234" may have .*--decimal/],
  ['x\ty\n5\t0\n1,234\t1\n', /^t:3: .*"1,234" may have .*--decimal/],
  [`${by(';')}Cork;2.5;1\nCork;2,5;1`, /^t:7: .*"2,5" has a decimal comma/],
  [
    CLEAN.replace('1200', 'about 9'),
    /^t:3: in column "size", "about 9" is not a number.*--missing.*--categorical/,
  ],
  [CLEAN.replace('1200', 'inf'), /^t:3: .*"inf" is not a finite number/],
  [CLEAN.replace('1200', '1e999'), /^t:3: .*too large/],
  [CLEAN.replace('1200', '12%'), /^t:3: .*"12%" has the unit %/],
  [CLEAN.replace('1200', '$9').replace('-3', '€9'), /^t:4: .*"€9" has the unit €/],
  ['x,y\n01/02/2024,1\n03/04/2024,0\n', /^t:2: .*the day or the month first.*--date-order/],
  ['x,y\n13/02/2024,1\n14/02/2024,1\n02/14/2024,0\n', /^t:4: .*does not have the day first/],
  [CLEAN, /^t has no column "sise"; did you mean "size"\?/, { ignore: ['sise'] }],
  [CLEAN, /^t has no column "price"; its columns are town, size, y/, { label: 'price' }],
  [CLEAN, /^t has no column "Bad Ems"/, { label: 'Bad Ems' }],
  [`0,1,2\n${BODY}`, /^t:1: .*--header or --no-header/, { label: '2' }],
  [BODY, /^t has no header, so its columns go by number, from 1 to 3/],
  ['a,b\n1.5,2\n', /name the column to predict with --label, which is one of a, b/, { label: undefined }],
  [[CLEAN, 'town,y\nCork,1\n'], /^t has no column "size"/],
  [[CLEAN, '1 1:2\n'], /only one is a table/],
  ['1 1:2\n0 2:1\n', /^t is LIBSVM text, and label is an option for tables/],
  ['x,y\n1,\n2,NA\n', /^t has no row with a label/],
  [`${'x,'.repeat(65_536)}y\n`, /past the limit of 65536 columns/],
  [`x,y\n${'a'.repeat(2 ** 24 + 1)},1\n`, /^t:2: a field is past the limit of 16.0 MiB/],
];

t.test('what is ambiguous or wrong is refused', async (t) => {
  for (const [content, message, options] of REFUSED)
    await t.rejects(
      read(content, { label: 'y', ...options }),
      { name: 'InputError', message },
      message.source,
    );
});

t.test('--decimal settles a number that can be read two ways', async (t) => {
  for (const [decimal, value] of [
    ['.', 1.234],
    [',', 1234],
  ])
    t.strictSame((await read('x;y\n1.234;1\n', { decimal })).rows, [[1, { 1: value }]]);
});

t.test('LIBSVM text is never taken for a table, nor a table for it', async (t) => {
  for (const content of [
    '2,5 3:1\n1 1:1',
    '1\n0\n',
    '2,5\n1,2,3\n',
    '1 12:30\n0 11:45',
    '2:0.7,5:0.3 1:1',
    '# a,b\n1\t1:2',
  ])
    t.equal((await read(content)).table, undefined, JSON.stringify(content));
  for (const content of [
    '1 1:2,5',
    'cat 1:1\ndog 2:1',
    '1 6\n0 1:1',
    '1\nx\n',
    '3 2 2\n0,1 1:1\n',
    'label features\n1 1:1\n0 2:1',
  ])
    await t.rejects(read(content), { message: /^t:\d: .*(index|label)/ }, JSON.stringify(content));
  for (const content of [
    'at,y\n12:30,1\n9:15,0\n',
    'at\ty\n12:30\t1\n9:15\t0',
    'day at,y\nMon 12:30,1\nTue 9:15,0',
  ])
    t.match(
      await read(content),
      { table: { label: { name: 'y' } }, rows: [[1], [0]] },
      JSON.stringify(content),
    );
  t.strictSame((await read('1,0,3\n0,2,0\n', { label: '1' })).rows, [
    [1, { 2: 3 }],
    [0, { 1: 2 }],
  ]);
  t.match((await read('1,0,3\n0,2,0\n')).notices, [/if it is a table, give --label/]);
});
