/** Draws the minimizer's state machine into docs/architecture.md. */
import { readFile, writeFile } from 'node:fs/promises';
import type { AnyStateNode } from 'xstate';
import { minimizerFor } from '../src/minimizer/machine.js';
import type { Problem } from '../src/minimizer/state.js';
import { claim, type Scenario } from './scenario.js';

export const PAGE = new URL('../../docs/architecture.md', import.meta.url);
const BLOCK = /(?<=```mermaid\n)stateDiagram-v2\n[^`]*(?=```)/;

interface Transition {
  eventType: string;
  guard?: unknown;
  target?: readonly { key: string }[];
}

/** Every state that waits can fail, and any state can be stopped. The page says so in words, to keep the picture clear. */
function arrowsFrom(state: AnyStateNode): string[] {
  if (state.type === 'final') return state.key === 'failed' ? [] : [`${state.key} --> [*]`];
  const transitions: Transition[] = [...[...state.transitions.values()].flat(), ...(state.always ?? [])];
  return transitions
    .filter(({ eventType }) => !eventType.startsWith('xstate.error'))
    .flatMap(({ eventType, guard, target = [] }) => {
      const event = eventType.startsWith('xstate.') ? '' : eventType;
      const label = typeof guard === 'string' ? guard : event;
      return target.map(({ key }) => `${state.key} --> ${key}${label && `: ${label}`}`);
    });
}

export function withDiagram(page: string): string {
  claim(BLOCK.test(page), 'the page has a Mermaid state diagram');
  // The machine is never started, so it needs no problem.
  const { root } = minimizerFor({} as Problem, () => undefined);
  const arrows = [`[*] --> ${root.initial.target[0].key}`, ...Object.values(root.states).flatMap(arrowsFrom)];
  return page.replace(BLOCK, () => `stateDiagram-v2\n${arrows.map((arrow) => `  ${arrow}\n`).join('')}`);
}

export const run: Scenario = async () => {
  await writeFile(PAGE, withDiagram(await readFile(PAGE, 'utf8')));
  console.log('wrote the diagram in docs/architecture.md');
};
