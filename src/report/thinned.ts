/** An evenly spaced sample of a sequence of any length, with its first item and its last. */
export class Thinned<T> {
  /** Of all that were added. */
  count = 0;
  last?: T;
  private kept: T[] = [];
  private stride = 1;

  constructor(private readonly most: number) {}

  add(item: T): void {
    if (this.count++ % this.stride === 0) this.kept.push(item);
    this.last = item;
    if (this.kept.length <= this.most) return;
    this.kept = this.kept.filter((_, i) => i % 2 === 0);
    this.stride *= 2;
  }

  get items(): T[] {
    return this.last === undefined || this.kept.at(-1) === this.last ? this.kept : [...this.kept, this.last];
  }
}
