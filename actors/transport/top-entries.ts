/** Puts an entry into a descending list, after its equals. Returns whether it found a place. */
export function rankEntry(
  shares: Float64Array,
  targets: Float64Array,
  share: number,
  target: number,
): boolean {
  let at = shares.length - 1;
  if (!(share > shares[at])) return false;
  for (; at > 0 && share > shares[at - 1]; at--) {
    shares[at] = shares[at - 1];
    targets[at] = targets[at - 1];
  }
  shares[at] = share;
  targets[at] = target;
  return true;
}

/** Ranks each row of entries × weights, which are at most 1. Targets are numbered from `first`. */
export function rankRows(
  entries: Float32Array | Float64Array,
  weights: Float64Array,
  first: number,
  { shares, targets }: { shares: Float64Array; targets: Float64Array },
): void {
  const count = weights.length;
  const top = shares.length / (entries.length / count);
  for (let at = 0, place = 0; at < entries.length; at += count, place += top) {
    const [best, whose] = [shares.subarray(place, place + top), targets.subarray(place, place + top)];
    for (let j = 0, least = 0; j < count; j++)
      if (entries[at + j] > least && rankEntry(best, whose, entries[at + j] * weights[j], first + j))
        least = best[top - 1];
  }
}
