import { connect, exportModel, predict, train } from '#src/index';

/** A cluster that lasts as long as the test. */
export async function clusterFor(t, options = { threads: 2 }) {
  const cluster = await connect(options);
  t.teardown(() => cluster.close());
  return cluster;
}

export async function collect(iterable) {
  const all = [];
  for await (const each of iterable) all.push(each);
  return all;
}

export const exported = async (model) => JSON.parse((await collect(exportModel(model, 'json'))).join(''));

export const predictions = async (...args) => (await collect(predict(...args))).flat();

/** An `onEvent` option, and the notices that it has heard. */
export function noticeBoard() {
  const notices = [];
  return { notices, onEvent: ({ event, message }) => event === 'notice' && notices.push(message) };
}

/** Trains, and adds the weights `w`, the intercept `b` and the job's `notices` to the result. */
export async function fit(cluster, data, options) {
  const { notices, onEvent } = noticeBoard();
  const trained = await train(cluster, data, { onEvent, ...options });
  const { weights, intercept } = await exported(trained.model);
  return { ...trained, w: weights.flat(), b: intercept[0], notices };
}

/** Plain LIBSVM lines as `{ y, row }`, where a row is `{ index: value }`. */
export const parsed = (text) =>
  text.map((line) => {
    const [y, ...entries] = line.split(' ');
    return { y: Number(y), row: Object.fromEntries(entries.map((entry) => entry.split(':').map(Number))) };
  });

/** A row's values at the indices from 1 to `features`. */
export const dense = (row, features) => Array.from({ length: features }, (_, j) => row[j + 1] ?? 0);

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const dot = (a, b) => sum([...a].map((value, i) => value * b[i]));
