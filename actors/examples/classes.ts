/** Rows with many classes. Their targets are a stacked vector, with the weight of each of a row's labels. */
import * as v from 'valibot';
import type { LabelList } from '../../src/formats/rows.js';
import { handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { Deal, fromShards } from '../shard/deal.js';

/** A label that is none of the classes leaves no mark. */
export const classTargets = handler({
  schema: v.object({
    type: v.literal('class-targets'),
    labels: ValueName,
    classes: v.array(v.number()),
    lists: v.nullable(Deal),
  }),
  needs: ({ labels, lists }, { index }) => ({
    labels: partOf<Float64Array>(labels, index),
    shares: lists
      ? fromShards<{ rows: number; lists: LabelList[] }>(lists, index, { type: 'label-lists' })
      : [],
  }),
  effort: ({ classes }, bytes) => bytes * (4 + classes.length),
  run({ classes }, { labels, shares }, { allocate }) {
    const places = new Map(classes.map((label, place) => [label, place]));
    const targets = allocate(Float64Array, labels.length * classes.length).fill(0);
    const add = (row: number, label: number, weight: number) => {
      const place = places.get(label);
      if (place !== undefined) targets[row * classes.length + place] += weight;
    };
    labels.forEach((label, row) => add(row, label, 1));
    let first = 0;
    for (const { rows, lists } of shares) {
      for (const list of lists) {
        add(first + list.row, labels[first + list.row], -1);
        list.labels.forEach((label, i) => add(first + list.row, label, list.weights[i]));
      }
      first += rows;
    }
    return targets;
  },
});
export type ClassTargets = MessageOf<typeof classTargets>;
