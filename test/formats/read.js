import { parseLibsvm } from '#src/formats/libsvm/parse';

/** Each row as [label, [index, value], ...], beside the reader's own result. */
export function read(text) {
  const parsed = parseLibsvm(Buffer.from(text), (type, length) => new type(length));
  const { labels, starts, columns, values } = parsed;
  const rows = Array.from(labels, (label, row) => [
    label,
    ...Array.from(columns.subarray(starts[row], starts[row + 1]), (index, k) => [
      index,
      values?.[starts[row] + k] ?? 1,
    ]),
  ]);
  return { ...parsed, rows };
}
