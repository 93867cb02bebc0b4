import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { stringsIn } from '#src/formats/texts';
import { startScoring } from '#src/jobs/scoring';
import { readShards } from '#src/data/shards';
import { noticeBoard } from '../support/training.js';

export const fixture = (name) => fileURLToPath(new URL(`../fixtures/tables/${name}`, import.meta.url));
export const SHOPS = readFileSync(fixture('shops.csv'), 'utf8');

export const text = (content, name = 't') => ({ name, bytes: Buffer.from(content) });

/** What the shards hold: each row as `[label, { index: value }]`, with the table's encoding and the notices. */
export async function load(cluster, data, options, more = {}) {
  const { notices, onEvent } = noticeBoard();
  const job = startScoring(cluster, { onEvent });
  try {
    const { value, group, firstRows, table } = await readShards(job, [data].flat(), { options, ...more });
    const pieces = firstRows.slice(1).map(async (end, shard) => {
      const some = { shards: value, from: 0, to: end - firstRows[shard], readers: 100 };
      const [labels, { starts, columns, values }] = await Promise.all([
        job.ask(group, shard, { type: 'labels', ...some }),
        job.ask(group, shard, { type: 'slice', ...some, lowest: 0, beyond: 2 ** 31, ways: 1 }),
      ]);
      const entriesOf = (row) =>
        Array.from(columns.subarray(starts[row], starts[row + 1]), (j, k) => [
          j,
          values?.[starts[row] + k] ?? 1,
        ]);
      return Array.from(labels, (label, row) => [label, Object.fromEntries(entriesOf(row))]);
    });
    const readable = (column) => ({
      ...column,
      ...(column.levels && { levels: [...stringsIn(column.levels)] }),
    });
    const encoding = table && { ...table, columns: table.columns.map(readable) };
    return { rows: (await Promise.all(pieces)).flat(), table: encoding, notices, shards: pieces.length };
  } finally {
    await job.close(true);
  }
}
