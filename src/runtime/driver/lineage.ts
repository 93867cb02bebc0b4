import type { TypedArray } from '../../kernels/typed-arrays.js';
import type { Message, ValueName } from '../actor.js';
import { leavesOf, mapLeaves } from '../payload.js';
import type { Recipe, Restore } from '../protocol.js';

/** A message as the driver writes it, with values in place of their names. */
export type Draft<M> = M extends ValueName
  ? Value
  : M extends ArrayBufferView
    ? Extract<TypedArray, { [Symbol.toStringTag]: M[typeof Symbol.toStringTag & keyof M] }>
    : M extends object
      ? { [Key in keyof M]: Draft<M[Key]> }
      : M;

const isValue = (leaf: unknown): leaf is Value => leaf instanceof Value;

/** msgpack turns -0 into 0, so that is done here for every host alike. Exact scalars travel in typed arrays. */
export function finalMessage(draft: Message): { message: Message; inputs: Value[] } {
  const message = mapLeaves(draft, (leaf) => (isValue(leaf) ? leaf.name : leaf === 0 ? 0 : leaf)) as Message;
  return { message, inputs: leavesOf(draft, isValue) };
}

/** The driver's handle on an immutable value. Its fields are private so that nothing walks a lineage by accident. */
export class Value {
  #recipe: Recipe;
  #inputs: Value[] = [];

  constructor(name: number, group: string, draft: Message) {
    this.#recipe = { name: name as ValueName, group, message: { ...draft } };
    this.rewrite(draft);
  }

  get name(): ValueName {
    return this.#recipe.name;
  }

  get recipe(): Recipe {
    return this.#recipe;
  }

  get inputs(): readonly Value[] {
    return this.#inputs;
  }

  /** Its key in the store, if its lineage has been cut. */
  get savedAs(): string | undefined {
    const { message } = this.#recipe;
    return message.type === 'restore' ? (message as Restore).key : undefined;
  }

  rewrite(draft: Message): void {
    const { message, inputs } = finalMessage(draft);
    this.#recipe = { ...this.#recipe, message: { ...message } };
    this.#inputs = inputs;
  }
}

function reachable(from: Iterable<Value>, stopAt: (value: Value) => boolean = () => false): Set<Value> {
  const found = new Set(from);
  for (const value of found) if (!stopAt(value)) for (const input of value.inputs) found.add(input);
  return found;
}

export interface StepPlan {
  /** Whether `recipes` replaces all that the hosts know. */
  complete: boolean;
  recipes: Recipe[];
  keep: ValueName[];
  persist: ValueName[];
  prefetch: ValueName[];
  /** To be called when the step has ended, with or without an error. */
  conclude(succeeded: boolean): void;
}

/** Which values are held, and what the hosts must be told to bring them up to date. */
export class Lineage {
  /** A held value that will be needed before long. */
  soon?: Value;
  private lastName = 0;
  private readonly holds = new Map<Value, number>();
  /** Values that the hosts have computed and still keep. */
  private ready = new Set<Value>();
  /** Values whose computation failed. They are tried again only if something asks for them. */
  private readonly failed = new WeakSet<Value>();
  /** Values whose recipes the hosts know. */
  private sent = new Set<Value>();
  /** Saved values that those recipes may read. */
  private sentKeys = new Set<string>();
  private resendAtSize = 0;

  /** How many recipes a host has to remember. */
  get size(): number {
    return this.sent.size;
  }

  define(group: string, draft: Message): Value {
    return new Value(++this.lastName, group, draft);
  }

  /** Gives a value another recipe with the same result. */
  rewrite(value: Value, draft: Message): void {
    value.rewrite(draft);
    this.resendAtSize = 0;
  }

  hold(value: Value): void {
    this.holds.set(value, (this.holds.get(value) ?? 0) + 1);
  }

  release(value: Value): void {
    const count = this.holds.get(value) ?? 0;
    if (count > 1) this.holds.set(value, count - 1);
    else this.holds.delete(value);
  }

  get held(): Value[] {
    return [...this.holds.keys()];
  }

  /** The keys in the store that a replay could still need. */
  neededKeys(): Set<string> {
    return new Set([
      ...this.sentKeys,
      ...[...reachable(this.holds.keys())].flatMap((value) => value.savedAs ?? []),
    ]);
  }

  plan(wanted: Value[], afresh: boolean): StepPlan {
    const complete = afresh || this.sent.size >= this.resendAtSize;
    if (complete) [this.sent, this.sentKeys] = [new Set(), new Set()];
    const { held } = this;
    const roots = [...held, ...wanted];
    const unsent = [...reachable(roots, (value) => this.sent.has(value))].filter(
      (value) => !this.sent.has(value),
    );
    for (const value of unsent) {
      this.sent.add(value);
      if (value.savedAs) this.sentKeys.add(value.savedAs);
    }
    // Recipes that nothing refers to any longer are forgotten when the whole lineage is sent again.
    if (complete) this.resendAtSize = 2 * this.sent.size + 1000;

    // A released value is kept for one more step if something that is yet to be computed reads it.
    const keep = [...reachable(roots, (value) => this.ready.has(value))];
    const persist = held.filter((value) => (afresh || !this.ready.has(value)) && !this.failed.has(value));
    return {
      complete,
      recipes: unsent.map((value) => value.recipe),
      keep: keep.map((value) => value.name),
      persist: persist.map((value) => value.name),
      prefetch: this.soon && this.ready.has(this.soon) && this.holds.has(this.soon) ? [this.soon.name] : [],
      conclude: (succeeded) => {
        if (succeeded) this.ready = new Set([...held, ...keep.filter((value) => this.ready.has(value))]);
        else for (const value of persist) if (!this.ready.has(value)) this.failed.add(value);
      },
    };
  }
}
