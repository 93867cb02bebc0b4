/** A cluster is a run of consecutive points of a partition. Those of sorted clouds are compact. */
import * as v from 'valibot';
import { Count, pieceOf, type Message, type ValueName } from '../../src/runtime/actor.js';
import { GroupName } from '../../src/runtime/group.js';

export const Clusters = v.object({
  /** Of the partitions' actors. */
  group: GroupName,
  sourcePartitions: Count,
  /** The points in a cluster of each side. A partition's last may have fewer. */
  runs: v.array(Count),
  /** Each partition's first cluster, and then the number of clusters. */
  starts: v.array(Count),
});
export type Clusters = v.InferOutput<typeof Clusters>;

export function clustersAt({ sourcePartitions, runs, starts }: Clusters, index: number) {
  const side = Number(index >= sourcePartitions);
  return { side, run: runs[side], first: starts[index], count: starts[index + 1] - starts[index] };
}

/** Every partition's answer to a message about one value. */
export const fromPartitions = <T>(
  { group, starts }: Clusters,
  message: Message & Record<string, unknown>,
  about: ValueName,
) => starts.slice(1).map((_, index) => pieceOf<T>({ group, index }, message, [about]));
