/** An earlier release, built from this repository's history. */
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { execute } from './programs.js';
import { inRepository, Missing, type Workspace } from './workspace.js';

/** Gives its command. */
export async function release(space: Workspace, commit: string): Promise<string[]> {
  const directory = join(space.directory, `release-${commit}`);
  const [archive, command] = [join(space.scratch, 'release.tar'), join(directory, 'dist/bin/thalweg.js')];
  if (existsSync(command)) return [process.execPath, command];
  try {
    mkdirSync(directory, { recursive: true });
    await execute(space, ['git', '-C', inRepository(''), 'archive', '-o', archive, commit]);
    await execute(space, ['tar', '-xf', archive, '-C', directory]);
    await execute(space, ['npm', 'ci', '--prefix', directory]);
  } catch {
    rmSync(directory, { recursive: true, force: true });
    space.signal.throwIfAborted();
    throw new Missing(`release ${commit}, from a clone with its history`);
  }
  return [process.execPath, command];
}
