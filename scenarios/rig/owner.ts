import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { atExit } from '../../src/files.js';

const INTERRUPTIONS = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };

/** Whatever is started for an owner ends with it. A tap test is one. */
export interface Owner {
  teardown(end: () => unknown): void;
  comment(text: string): void;
}

/** Ends what `work` started, the latest first. A signal becomes an exit, at which processes and files go at once. */
export async function owning<T>(work: (owner: Owner) => Promise<T>): Promise<T> {
  const ends: (() => unknown)[] = [];
  for (const [signal, status] of Object.entries(INTERRUPTIONS)) {
    const exit = () => process.exit(status);
    process.on(signal, exit);
    ends.push(() => process.off(signal, exit));
  }
  try {
    return await work({ teardown: (end) => ends.push(end), comment: console.error });
  } finally {
    for (const end of ends.reverse()) await Promise.allSettled([end()]);
  }
}

/** A directory that lasts as long as its owner, and a way to write files into it. */
export function scratch(owner: Owner) {
  const directory = mkdtempSync(join(tmpdir(), 'thalweg-scratch-'));
  const remove = () => rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
  const forget = atExit(remove);
  owner.teardown(() => (forget(), remove()));
  const path = (name: string) => join(directory, name);
  const write = (name: string, content: string | string[] | Uint8Array) => {
    writeFileSync(path(name), Array.isArray(content) ? `${content.join('\n')}\n` : content);
    return path(name);
  };
  return { directory, path, write };
}
