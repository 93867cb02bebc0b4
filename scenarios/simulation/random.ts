import { uniform } from '../../src/kernels/random.js';

/** A stream of choices that its seed decides. */
export class Random {
  private drawn = 0;

  constructor(private readonly seed: number) {}

  between(least: number, most: number): number {
    return least + (most - least) * uniform(this.seed, this.drawn++);
  }

  /** Both ends are included. */
  whole(least: number, most: number): number {
    return Math.floor(this.between(least, most + 1));
  }

  chance(probability: number): boolean {
    return this.between(0, 1) < probability;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.whole(0, choices.length - 1)];
  }

  /** Another stream, unrelated to the rest of this one. */
  fork(): Random {
    return new Random(this.whole(0, 2 ** 48));
  }
}
