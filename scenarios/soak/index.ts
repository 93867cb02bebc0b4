/** Several jobs at a time on one pool, while workers, servers and drivers are killed and paused at random. */
import { readdirSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { connect, status, type Cluster, type Summary } from '../../src/index.js';
import { median } from '../bench/race.js';
import { flagsOf, scaleOf, wholeOf } from '../options.js';
import { withReport, type Report } from '../report.js';
import { streamsAt } from '../rig/nats.js';
import { owning, scratch, type Owner } from '../rig/owner.js';
import { COMMAND, launch, until, type Exit } from '../rig/processes.js';
import { claim, type Scenario } from '../scenario.js';
import { Random } from '../simulation/random.js';
import { startFleet, type Fleet } from './fleet.js';
import { choresIn, type Chore } from './jobs.js';

const MINUTES = 15;
const BETWEEN_FAULTS_MS = [1000, 7000] as const;
const SAMPLE_EVERY_MS = 3000;
/** The last third of the run may use this much more memory than the middle one. */
const MOST_GROWTH = 1.1;
const TRY_AGAIN = 75;

interface Story {
  owner: Owner;
  fleet: Fleet;
  /** Where drivers keep their temporary files and directory stores. */
  directory: string;
  isOver(): boolean;
  note(what: string): void;
}

const digestIn = ({ stdout }: Exit) => (JSON.parse(stdout) as Summary).digest;

/** Does as a scheduler would: runs one command until it ends well. Then it does so again, until the time is up. */
async function keepDoing(story: Story, { name, args, store }: Chore, expected: string) {
  const { owner, fleet, directory } = story;
  const flags = ['--server', fleet.url, '--json', ...(store ? ['--store', store, '--resume'] : [])];
  const tally = { name, right: 0, wrong: 0, reruns: 0, failures: 0 };
  for (let isDone = false; !(isDone && story.isOver());) {
    const running = launch(owner, process.execPath, [COMMAND, ...args, ...flags], {
      env: { TMPDIR: directory },
    });
    const driver = { process: running, canBeRerun: store !== undefined };
    fleet.drivers.add(driver);
    const exit = await running.exit.finally(() => fleet.drivers.delete(driver));
    isDone = exit.status === 0;
    if (isDone) tally[digestIn(exit) === expected ? 'right' : 'wrong']++;
    else if (running.child.killed && (exit.signal !== null || exit.status === TRY_AGAIN)) tally.reruns++;
    else {
      story.note(`${name} failed: ${exit.stderr.trim().split('\n').at(-1)}`);
      if (++tally.failures > MINUTES) break;
    }
  }
  return tally;
}

async function keepHarming({ fleet: { faults }, isOver, note }: Story, random: Random) {
  const [struck, underWay] = [new Map<string, number>(), [] as Promise<unknown>[]];
  for (; !isOver(); await delay(random.between(...BETWEEN_FAULTS_MS))) {
    const [name, strike] = random.pick(Object.entries(faults));
    const fault = strike();
    if (!fault) continue;
    note(name);
    struck.set(name, (struck.get(name) ?? 0) + 1);
    underWay.push(fault.catch((error: unknown) => error));
  }
  const failure = (await Promise.all(underWay)).find((each) => each instanceof Error);
  if (failure) throw failure;
  return struck;
}

/** The resident megabytes of the worker that is never killed, by the second. */
async function keepWeighing({ fleet, isOver }: Story, cluster: Cluster) {
  const [samples, startedMs] = [[] as [number, number][], performance.now()];
  for (; !isOver(); await delay(SAMPLE_EVERY_MS)) {
    const found = (await status(cluster)).workers.find(({ id }) => id === fleet.workers[0].id);
    if (found) samples.push([(performance.now() - startedMs) / 1000, found.memory.residentBytes / 1e6]);
  }
  return samples;
}

function judgeMemory(report: Report, points: [number, number][], isFullLength: boolean): void {
  const third = Math.floor(points.length / 3);
  const [middle, last] = [points.slice(third, 2 * third), points.slice(2 * third)].map((some) =>
    Math.round(median(some.map(([, megabytes]) => megabytes))),
  );
  // In a short run the worker is still warming up.
  if (isFullLength)
    report.claim(
      last <= MOST_GROWTH * middle,
      `a worker's memory is flat: ${middle} MB in the middle third, and ${last} MB in the last`,
    );
  const [x, y] = [{ label: 'seconds' }, { label: 'MB', including: 0 }];
  report.section('Memory', {
    charts: [{ title: 'The worker that is never killed', x, y, series: [{ name: 'resident', points }] }],
  });
}

async function soak(owner: Owner, report: Report, scale: number, random: Random): Promise<void> {
  const { directory, path } = scratch(owner);
  const chores = choresIn(owner, path);
  const digests: string[] = [];
  for (const { name, args } of chores) {
    const exit = await launch(owner, process.execPath, [COMMAND, ...args, '--json']).exit;
    claim(exit.status === 0, `${name} runs in one process (${exit.stderr})`);
    digests.push(digestIn(exit));
  }
  const fleet = await startFleet(owner, random);
  const cluster = await connect({ server: fleet.url });
  owner.teardown(() => cluster.close());
  const startedMs = performance.now();
  const seconds = () => (performance.now() - startedMs) / 1000;
  const isOver = () => seconds() > 60 * MINUTES * scale;
  const note = (what: string) => console.error(`${seconds().toFixed(1).padStart(6)} s  ${what}`);
  const story = { owner, fleet, directory, isOver, note };
  const [struck, memory, ...tallies] = await Promise.all([
    keepHarming(story, random),
    keepWeighing(story, cluster),
    ...chores.map((chore, i) => keepDoing(story, chore, digests[i])),
  ]);

  const total = (field: 'right' | 'wrong' | 'reruns' | 'failures') =>
    tallies.reduce((sum, each) => sum + each[field], 0);
  const faults = [...struck.values()].reduce((sum, count) => sum + count, 0);
  report.claim(
    total('wrong') === 0,
    `through ${faults} faults, all ${total('right') + total('wrong')} digests are those of calm runs`,
  );
  report.claim(
    total('failures') === 0,
    `no driver failed, and ${total('reruns')} that were stopped were run again (${total('failures')} failures)`,
  );
  const left = [
    ...(await streamsAt(owner, fleet.url)).map(({ config }) => config.name),
    ...readdirSync(directory),
  ];
  report.claim(
    left.length === 0,
    `nothing is left in any store${left.length > 0 ? ` (${left.join(', ')})` : ''}`,
  );
  const isEmpty = async () => {
    const { workers, jobs } = await status(cluster);
    return (
      jobs.length === 0 &&
      workers.length === fleet.workers.length &&
      workers.every(({ memory }) => memory.heldBytes === 0)
    );
  };
  report.claim(
    await until('the workers to let go', isEmpty).catch(() => false),
    'every worker is there, and holds nothing',
  );
  judgeMemory(report, memory, scale >= 1);
  report.section('Jobs', {
    headings: ['Job', 'Right digests', 'Wrong ones', 'Reruns', 'Failures'],
    rows: tallies.map((each) => Object.values(each)),
  });
  report.section('Faults', { headings: ['Fault', 'Times'], rows: [...struck].sort() });
}

export const run: Scenario = (args) => {
  const { scale: text, seed = '1', out } = flagsOf('soak', args, ['scale', 'seed']);
  const [scale, random] = [scaleOf(text, 100), new Random(wholeOf('seed', seed, 0))];
  const subtitle = `Four jobs at a time for ${MINUTES * scale} minutes, seed ${seed}`;
  return withReport({ title: 'Soak', subtitle, out }, (report) =>
    owning((owner) => soak(owner, report, scale, random)),
  );
};
