import t from 'tap';
import { sumOverPartitions, sumOverRows, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, tableT } from '../support/data.js';
import { open, solved } from './support.js';

const rows = (name) => (cluster) => solved(sumOverRows(name), cluster.vector(3).zeros());
const partitions = (name) => (cluster) => solved(sumOverPartitions(name, 1), cluster.vector(3).zeros());
const loss = (customLoss) => (cluster) => train(cluster, lines(tableT()), { customLoss });

const FAULTS = [
  [rows, 'throws', 'JobError', /out of cheese/],
  [rows, 'returnsNothing', 'InputError', /returnsNothing returned undefined/],
  [rows, 'exits', 'JobError', /thread/],
  [rows, 'absent', 'InputError', /absent/],
  [rows, 'springs', 'InputError', /springs is not a function/],
  [partitions, 'throwingPartition', 'JobError', /out of cheese/],
  [partitions, 'silentPartition', 'InputError', /silentPartition returned undefined/],
  [partitions, 'exitingPartition', 'JobError', /thread/],
  [partitions, 'throwingLoad', 'JobError', /out of cheese/],
  [partitions, 'rejectingLoad', 'JobError', /out of cheese/],
  [partitions, 'absent', 'InputError', /absent/],
  [partitions, 'ladder', 'InputError', /load and evaluate/],
  [loss, 'throwingLoss', 'JobError', /out of cheese/],
  [loss, 'silentLoss', 'InputError', /silentLoss.value returned undefined/],
  [loss, 'exitingLoss', 'JobError', /thread/],
  [loss, 'absent', 'InputError', /absent/],
  [loss, 'ladder', 'InputError', /value and slope/],
];

for (const [where, options] of [
  ['in one process', { threads: 1 }],
  ['on a worker', { workers: 1, threads: 1 }],
]) {
  t.test(`broken code fails its own run with the cause, ${where}`, async (t) => {
    const cluster = await open(t, options);
    for (const [use, exported, name, message] of FAULTS)
      await t.rejects(use(exported)(cluster), { name, message }, `${use.name}: ${exported}`);
    const { x } = await solved(sumOverRows('ladder', { spacing: 1 }), cluster.vector(3).zeros());
    near(t, x, [0, 1, 2], 1e-6, 'the cluster still works');
    near(
      t,
      (await solved(sumOverPartitions('slowLoad', 4), cluster.vector(1).zeros())).x,
      [1.5],
      1e-6,
      'a load may take its time',
    );
  });
}
