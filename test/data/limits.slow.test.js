/** Input past a stated limit is refused, in a process whose memory is capped far below what the input asks for. */
import { spawnSync } from 'node:child_process';
import { truncateSync } from 'node:fs';
import { deflateRawSync, gzipSync } from 'node:zlib';
import t from 'tap';
import { scratch } from '../support/data.js';
import { COMMAND, needsProc } from '../support/processes.js';
import { npy } from '../transport/support.js';

const { write } = scratch(t);
/** In KiB, of all that can be written to. */
const CAP = 1536 << 10;
const times = (count, make) => Array.from({ length: count }, (_, k) => make(k));

/** A workbook whose one entry unpacks to 4 GiB. */
function bomb() {
  const [name, block] = [
    Buffer.from('xl/worksheets/sheet1.xml'),
    deflateRawSync(Buffer.alloc(1 << 24, ' '), { finishFlush: 3 }),
  ];
  const [packed, head] = [Buffer.concat([...times(256, () => block), Buffer.of(3, 0)]), Buffer.alloc(30)];
  head.write('PK\x03\x04\x14\0\0\0\x08');
  head.writeUInt32LE(packed.length, 18);
  head.writeUInt32LE(1000, 22);
  head.writeUInt16LE(name.length, 26);
  return Buffer.concat([head, name, packed]);
}

function endlessLine() {
  const path = write('line', 'x,y\n1,2\n'.repeat(3000));
  truncateSync(path, 2 ** 33);
  return path;
}

const header = (count) => `${times(count, (k) => `c${k}`)}\n`;
const INPUTS = {
  columns: [() => write('wide', `y,${header(70_000)}`), /limit of 65536 columns/],
  keys: [
    () =>
      write(
        'keys',
        times(70_000, (k) => `{"k${k}":1}`),
      ),
    /limit of 65536 different keys/,
  ],
  'values that rows lack': [
    () =>
      write(
        'sparse',
        times(60_000, (k) => `{"y":1,"k${k}":1}`),
      ),
    /lack more values than the limit/,
    '--label',
    'y',
  ],
  'fields that rows lack': [
    () => write('short', `y,${header(1000)}${'1\n'.repeat(1e6)}`),
    /lack more fields than the limit/,
    '--label',
    'y',
    '--short-rows',
    '--separator',
    ',',
    '--header',
  ],
  field: [() => write('field', `x,y\n"${'a'.repeat(2 ** 24 + 9)}",1\n`), /field is past the limit of 16/],
  line: [endlessLine, /past the limit of 256 MiB/],
  index: [() => write('index', '1 4294967299:1\n'), /past the limit of 4294967295/],
  classes: [() => write('classes', ['x,y', ...times(10_001, (k) => `1,c${k}`)]), /limit of 10000 classes/],
  'shape of an array': [() => write('shape', npy([[1]], 'f8', { shape: '1000000000, 1000' })), /cut short/],
  gzip: [
    () =>
      write(
        'gzip',
        Buffer.concat(
          times(400, () => gzipSync(Buffer.alloc(0))).fill(gzipSync(Buffer.alloc(1 << 24, '1,2\n'))),
        ),
      ),
    /unpacks past the limit/,
  ],
  workbook: [() => write('book', bomb()), /more memory to read than the limit|damaged/],
};

for (const [what, [make, message, ...flags]] of Object.entries(INPUTS)) {
  t.test(what, needsProc, async (t) => {
    const command = [process.execPath, COMMAND, 'train', make(), '--threads', '1', ...flags];
    const { status, stderr } = spawnSync('sh', ['-c', `ulimit -d ${CAP} && exec "$@"`, 'sh', ...command], {
      encoding: 'utf8',
    });
    t.match({ status, stderr }, { status: 2, stderr: message });
  });
}
