/** The forms that a cloud may take, and those that are refused. */
import t from 'tap';
import { NUMBER_TYPES } from '#src/formats/npy';
import { scratch } from '../support/data.js';
import { MODULE, npy, solverFor } from './support.js';

const solve = await solverFor(t, { modules: [MODULE] });
const { path, write } = scratch(t);
const points = (text) => text.split(' / ').map((row) => row.split(' ').map(Number));
const [HALVES, WHOLE, TARGET] = ['1.5 -2 / 3 4.25', '1 2 / 3 4 / 5 120', '1 1 / 2 5'].map(points);
const QUICK = { epsilon: 1000, maxIterations: 2 };
const file = (content) => (Array.isArray(content) ? content : write('cloud', content));
const run = (content, options, target = TARGET) => solve(file(content), target, { ...QUICK, ...options });

const TABLES = {
  'no header': '1.5,-2\n3,4.25',
  'a byte-order mark, quotes and CRLF': '\ufeff"x","y"\r\n"1.5","-2"\r\n3,4.25\r\n',
  'spaces, exponents and empty rows': '\nx, y\n 15e-1 , -2.\n,\n\n+3,.425E1\n\n',
  'semicolons and decimal commas': 'x;y\n1,5;-2\n3;4,25\n',
  tabs: 'x\ty\n1.5\t-2\n3\t4.25\n',
  'a separator at the end of each line': 'x,y,\n1.5,-2,\n3,4.25,\n',
  'aligned columns': '  1.5  -2\n  3     4.25\n',
  'spaces under a header': 'x y\n1.5 -2\n3 4.25\n',
  'a column of text': 'x,name,y\n1.5,Bakery 3,-2\n3,Mill,4.25\n',
  'a title': 'My points\nx,y\n1.5,-2\n3,4.25\n',
  'an unnamed index': ',x,y\n0,1.5,-2\n1,3,4.25\n',
  'pipes, and a line that says so': 'sep=|\nx|y\n1.5|-2\n3|4.25\n',
  "a spreadsheet's minus sign": '1.5,\u22122\n3,4.25\n',
};

t.test('tables', async (t) => {
  const { digest } = await run(HALVES);
  for (const [form, text] of Object.entries(TABLES)) t.equal((await run(text)).digest, digest, form);
  t.equal(
    (await run(',x,y,name\n0,1.5,-2,a\n1,3,4.25,b\n', { ignore: ['', 'name'] })).digest,
    digest,
    'ignored columns',
  );
});

t.test('named columns are matched in any order and case', async (t) => {
  const [source, options] = ['x,y,m\n1,2,1\n3,5,2\n', { mass: 'm' }];
  t.equal(
    (await run(source, options, write('swapped', 'M,Y,X\n3,9,1\n1,4,2\n'))).digest,
    (await run(source, options, write('straight', 'x,y,m\n1,9,3\n2,4,1\n'))).digest,
  );
});

t.test('.npy files', async (t) => {
  const { digest } = await run(WHOLE);
  const halves = npy(
    [
      [0x3e00, 0xc000],
      [0x4200, 0x4440],
    ],
    'f2',
  );
  t.equal((await run(halves)).digest, (await run(HALVES)).digest, 'f2');
  for (const type of Object.keys(NUMBER_TYPES).filter((each) => each !== 'f2')) {
    t.equal((await run(npy(WHOLE, type, { order: type === 'u1' ? '|' : '<' }))).digest, digest, type);
  }
  t.equal((await run(npy(WHOLE, 'f8', { version: 2 }))).digest, digest, 'version 2');
  const byColumn = npy(points('1 3 5 / 2 4 120'), 'f8', { fortran: 'True', shape: '3, 2' });
  t.equal((await run(byColumn)).digest, digest, 'Fortran order');
  const line = points('1 / 4');
  t.equal(
    (await run(npy(line, 'f4', { shape: '2,' }), {}, line)).digest,
    (await run(line, {}, line)).digest,
    'one axis',
  );
});

t.test('columns keep their numbers when others are ignored', async (t) => {
  const wanted = (await run(WHOLE, { mass: '1' }, WHOLE)).digest;
  const numbered = WHOLE.map((row, i) => [i + 7, ...row]);
  for (const [form, content] of Object.entries({
    CSV: numbered.join('\n'),
    npy: npy(numbered),
    rows: numbered,
  })) {
    t.equal((await run(content, { ignore: ['1'], mass: '2' }, file(content))).digest, wanted, form);
  }
});

t.test("a first row that may be a data frame's header is pointed out", async (t) => {
  t.match((await run('0,1\n1.5,-2\n')).notices, [/cloud: the first row.*is read as numbers/]);
  t.same((await run('x,y\n0,1\n1.5,-2\n')).notices, []);
});

const REFUSED = [
  ['x,y\n1,2\n\n3\n', /cloud:4: expected 2 fields, found 1/],
  ['x,y,\n1,2,3\n', /cloud:1: column 3 has no name/],
  ['x,y\n1,\n', /cloud:2: in column y, "" is not a finite number/],
  ['1,2\n3,1e999\n', /cloud:2: in column 2, "1e999" is not a finite/],
  ['nan,NaN\n1,2\n', /cloud:1: in column 1, "nan" is not a finite/],
  ['$1,$2\n1,2\n', /cloud:1: in column 1, "\$1" is not a finite/],
  ['x\ty\n0.5\t1\n1,25\t2\n', /cloud:3: in column x, "1,25" .*both decimal marks/],
  ['x\ty\n1,234\t2\n', /cloud:2: in column x, "1,234" .*thousands/],
  ['x,y\n"1,2\n', /cloud:2: a quoted field is not closed/],
  [Buffer.from('\ufeff\u00001\u0000', 'utf16le'), /cloud is .*UTF-32/],
  ['', /cloud has no points/],
  ['x,y\n', /cloud has no points/],
  ['1,2,3\n', /cloud have 3 coordinates, and those of the target 2/],
  ['x,y\n1,2\n', /cloud has no column "m"; its columns are x, y/, { mass: 'm' }],
  ['x,id\n1,2\n', /neither .*cloud nor the target has a column "key"/, { ignore: ['key'] }],
  ['1,2\n1,-2\n', /cloud: point 2 has the mass -2/, { mass: '2' }],
  ['1,0\n', /cloud: the masses add up to 0/, { mass: '2' }],
  ['1,2\n0,0\n', /cloud: point 2 is zero/, { cost: 'cosine' }],
  [npy(points('1 2 / NaN 1')), /cloud: point 2 has a coordinate that is not finite/],
  [npy(WHOLE).subarray(0, -1), /cloud: it is cut short/],
  [npy(WHOLE).subarray(0, 30), /cloud: .*cut short/],
  [npy(WHOLE, 'f8', { order: '>' }), /cloud: its type is >f8/],
  [npy(WHOLE, 'f8', { shape: '1, 3, 2' }), /cloud: it has 3 axes/],
  [points('1 2 / 3'), /the source: row 2 is not a list/],
  [[[1, 2], null], /the source: row 2 is not a list/],
  [[[1, null]], /the source: row 1 is not a list/],
  [WHOLE, /the cost matrix is 2 × 2, but there are 3 and 2 points/, { costMatrix: TARGET }],
  [TARGET, /cost from source 2 to target 1 is Infinity/, { costMatrix: points('1 2 / Infinity 1') }],
  [TARGET, /notANumber: the cost from source 1 to target 1 is NaN/, { customCost: 'notANumber' }],
  [TARGET, /give only one of/, { cost: 'cosine', costMatrix: TARGET }],
  [TARGET, /the divergence needs/, { divergence: true, costMatrix: TARGET }],
  [TARGET, /need an epsilon of at least .* in f32/, { epsilon: 1e-9, precision: 'f32' }],
  [TARGET, /two outputs have the same path/, { map: path('out'), plan: path('out') }],
  ['1,2\n', /cannot write the result to .*cloud: it is the data/, { map: path('cloud') }],
];

t.test('what is refused', async (t) => {
  for (const [content, message, ...rest] of REFUSED) {
    await t.rejects(run(content, ...rest), { name: 'InputError', message }, message.source);
  }
});
