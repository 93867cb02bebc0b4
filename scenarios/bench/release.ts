/** An earlier release, built from this repository's history. */
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { execute } from './programs.js';
import { inRepository, Missing, type Workspace } from './workspace.js';

/** The last that had no ALS, and visited every pair in every pass of transport. */
export const RELEASE = '26e5f2f';

/** Gives its command. */
export async function release(space: Workspace): Promise<string[]> {
  const directory = join(space.directory, `release-${RELEASE}`);
  const [archive, command] = [join(space.scratch, 'release.tar'), join(directory, 'dist/bin/thalweg.js')];
  if (existsSync(command)) return [process.execPath, command];
  try {
    mkdirSync(directory, { recursive: true });
    await execute(space, ['git', '-C', inRepository(''), 'archive', '-o', archive, RELEASE]);
    await execute(space, ['tar', '-xf', archive, '-C', directory]);
    await execute(space, ['npm', 'ci', '--prefix', directory]);
  } catch {
    rmSync(directory, { recursive: true, force: true });
    space.signal.throwIfAborted();
    throw new Missing(`release ${RELEASE}, from a clone with its history`);
  }
  return [process.execPath, command];
}
