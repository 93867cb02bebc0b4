import { deferred, whenSettled, type Deferred } from '../sync.js';

/** So that a transfer's head fits any frame that it may have to. */
const MOST_ITEMS = 256;

/** Gathers the items that are asked for under one key while the process is busy, and sends them as one request. */
export class Batches<Item> {
  private readonly open = new Map<string, { items: Item[]; answers: Deferred<unknown[]> }>();

  /** `send` gives an answer for each item. That of the first caller is used. */
  async add(key: string, item: Item, send: (items: Item[]) => Promise<unknown[]>): Promise<unknown> {
    let batch = this.open.get(key);
    if (!batch || batch.items.length === MOST_ITEMS) {
      const made = (batch = { items: [] as Item[], answers: deferred<unknown[]>() });
      this.open.set(key, made);
      whenSettled(() => {
        if (this.open.get(key) === made) this.open.delete(key);
        send(made.items).then(made.answers.resolve, made.answers.reject);
      });
    }
    const at = batch.items.push(item) - 1;
    return (await batch.answers.promise)[at];
  }
}
