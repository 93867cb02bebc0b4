interface Extent {
  start: number;
  end: number;
}

const sizeOf = ({ start, end }: Extent) => end - start;

/** Unused spans of memory, which can be gone through oldest first, or searched by size. None changes while it is here. */
export class Spares<Span extends Extent> {
  readonly byAge = new Set<Span>();
  /** Ascending, and the newest first among equals, since it is the likeliest to be in a cache. */
  private readonly bySize: Span[] = [];

  add(span: Span): void {
    this.byAge.add(span);
    this.bySize.splice(this.firstOf(sizeOf(span)), 0, span);
  }

  /** False if it was not here. */
  delete(span: Span): boolean {
    if (!this.byAge.delete(span)) return false;
    this.bySize.splice(this.bySize.indexOf(span, this.firstOf(sizeOf(span))), 1);
    return true;
  }

  smallestOf(leastBytes: number): Span | undefined {
    return this.bySize[this.firstOf(leastBytes)];
  }

  private firstOf(leastBytes: number): number {
    let [from, to] = [0, this.bySize.length];
    while (from < to) {
      const middle = (from + to) >>> 1;
      if (sizeOf(this.bySize[middle]) < leastBytes) from = middle + 1;
      else to = middle;
    }
    return from;
  }
}
