import { setMaxListeners } from 'node:events';
import { JobError } from '../../errors.js';
import { copyInto } from '../../kernels/arrays.js';
import { familyOf } from '../../kernels/index.js';
import { typeOf } from '../../kernels/typed-arrays.js';
import type { Listener } from '../../events.js';
import { buffers } from '../buffers.js';
import type { Bus } from '../bus/bus.js';
import { noTraffic } from '../bus/wire.js';
import { sleep, type Clock } from '../clock.js';
import { groupNamed } from '../group.js';
import { mapArrays, sizeOf } from '../payload.js';
import { notePassing } from './garbage.js';
import { HinderedError, StaleError } from '../faults.js';
import { checked, StepReply, type HostRequest, type Step, type Want } from '../protocol.js';
import { ignore, unlessAborted } from '../sync.js';
import { combineSubtrees, FOLDS, type Subtree } from '../tree.js';
import type { Lineage, Value } from './lineage.js';
import type { Membership } from './membership.js';
import type { Team } from './team.js';

/**
 * One step fails for good after this many tries on hosts that stayed, or when this many have died of it for each that the
 * job had.
 */
const RETRY_POLICY = { tries: 200, deathsPerHost: 4, leastDeaths: 8 };
const DISMISS_TIMEOUT_MS = 3000;
const MOST_NAMED_MACHINES = 8;

export interface StepContext {
  job: string;
  name(): string;
  bus: Bus;
  clock: Clock;
  membership: Membership;
  team: Team;
  lineage: Lineage;
  /** The JetStream store that hosts use themselves, if there is one. */
  stream(): string | null;
  emit: Listener;
  /** Aborts when the job ends. */
  signal: AbortSignal;
}

/** Runs a job's steps, one message to each host. After any fault it simply runs the step again. */
export class StepRunner {
  version = 0;
  readonly meter = noTraffic();
  restarts = 0;
  private hostsAreInStep = false;
  private stream: string | null = null;
  private readonly reported = new Map<string, StepReply['totals']>();

  constructor(private readonly context: StepContext) {}

  /** For each want, its folded answer or the list of its answers. */
  async run(wants: Want[], inputs: Value[]): Promise<unknown[]> {
    const { team, lineage, clock, emit, signal, stream } = this.context;
    const [startedMs, setbacksBefore, deadBefore] = [clock.nowMs(), team.setbacks, new Set(team.dead.keys())];
    for (let tries = 0; ;) {
      signal.throwIfAborted();
      const moved = await team.arrange(signal);
      const plan = lineage.plan(inputs, moved || !this.hostsAreInStep || stream() !== this.stream);
      this.stream = stream();
      const { recipes, keep, persist, prefetch } = plan;
      const setup = plan.complete ? this.setup() : null;
      const { job, bus } = this.context;
      const step: Step = {
        type: 'step',
        job,
        driver: bus.id,
        version: ++this.version,
        setup,
        recipes,
        keep,
        persist,
        prefetch,
        wants,
      };
      this.hostsAreInStep = false;
      try {
        const replies = await this.askAll(step);
        const answers = wants.map((want, i) =>
          assemble(
            want,
            replies.flatMap((reply) => reply.answers[i] ?? []),
          ),
        );
        plan.conclude(true);
        this.hostsAreInStep = true;
        for (const host of team.settle()) void this.dismiss(host);
        if (team.setbacks > setbacksBefore)
          emit({ event: 'recovered', seconds: (clock.nowMs() - startedMs) / 1000 });
        return answers;
      } catch (error) {
        if (!(error instanceof StaleError)) {
          plan.conclude(false);
          throw error;
        }
        this.giveUpIfHopeless(tries, deadBefore, error);
        if (!team.signal.aborted) await sleep(clock, Math.min(10 * ++tries, 500));
      }
    }
  }

  /** Sends one request to every host of the placement, until they answer or the placement changes. */
  async toAll(request: HostRequest, accept: (host: string, reply: unknown) => unknown = (_, reply) => reply) {
    const { bus, team, job } = this.context;
    const [epoch, attempt] = [team.signal, new AbortController()];
    const options = { signal: attempt.signal, meter: this.meter, path: job };
    setMaxListeners(0, attempt.signal);
    const ask = async (host: string) => accept(host, await bus.request(host, 'host', request, options));
    try {
      return await unlessAborted(Promise.all([...team.placement.hosts].map(ask)), epoch);
    } finally {
      attempt.abort(ABANDONED);
    }
  }

  /** Tells a host to drop the job. One that does not hear it learns the same from the heartbeat, or from silence. */
  async dismiss(host: string): Promise<void> {
    const { bus, clock, job } = this.context;
    const timeout = new AbortController();
    const cancel = clock.after(DISMISS_TIMEOUT_MS, () => timeout.abort(), true);
    const request: HostRequest = { type: 'dismiss', job, version: this.version };
    await bus.request(host, 'host', request, { signal: timeout.signal, path: job }).catch(ignore);
    cancel();
  }

  private setup(): Step['setup'] {
    const { team, name } = this.context;
    const kernelFamily = familyOf(team.kernels ?? '');
    return {
      name: name(),
      kernelFamily,
      stream: this.stream,
      placement: team.placement.toRuns(),
      previous: team.previous?.toRuns() ?? null,
    };
  }

  private async askAll(step: Step): Promise<StepReply[]> {
    const replies = await this.toAll(step, (host, reply) => {
      const copy = mapArrays(reply, (array) => copyInto(new (typeOf(array))(array.length), array));
      buffers.release(reply);
      if (host === this.context.bus.id) return this.tally(host, copy as StepReply);
      notePassing(sizeOf(copy));
      return this.tally(host, checked(StepReply, copy));
    });
    return replies as StepReply[];
  }

  private tally(host: string, reply: StepReply): StepReply {
    const { totals } = reply;
    const last = this.reported.get(host);
    const before = last?.since === totals.since ? last : { ...noTraffic(), restarts: 0 };
    this.reported.set(host, totals);
    for (const key of ['messages', 'bytes', 'directBytes'] as const)
      this.meter[key] += totals[key] - before[key];
    for (let n = before.restarts; n < totals.restarts; n++) {
      this.restarts++;
      this.context.emit({ event: 'actor-restarted', worker: host });
    }
    return reply;
  }

  private giveUpIfHopeless(tries: number, deadBefore: Set<string>, last: Error): void {
    const { team, membership } = this.context;
    if (last instanceof HinderedError && team.isHindered) throw new JobError(last.message);
    const machines = [...team.dead].flatMap(([host, machine]) => (deadBefore.has(host) ? [] : machine));
    if (
      machines.length >= Math.max(RETRY_POLICY.leastDeaths, RETRY_POLICY.deathsPerHost * team.largestSize)
    ) {
      const cause = membership.lastCause ?? "see the workers' own output for the cause";
      const where = [...new Set(machines)].slice(0, MOST_NAMED_MACHINES).join(', ');
      throw new JobError(
        `${machines.length} workers have died on the same piece of work: ${cause} (on ${where})`,
      );
    }
    if (tries >= RETRY_POLICY.tries) throw new JobError(`a step failed ${tries} times: ${last.message}`);
  }
}

const ABANDONED = new StaleError('nobody waits for this any longer');

function assemble({ group, fold, only }: Want, pieces: Subtree<unknown>[]): unknown {
  const size = groupNamed(group).size;
  if (pieces.reduce((sum, { from, to }) => sum + to - from, 0) !== (only === null ? size : 1)) {
    throw new JobError(`malformed message: the answers do not cover ${group}`);
  }
  if (fold === 'none') return pieces.sort((a, b) => a.from - b.from).map(({ value }) => value);
  return combineSubtrees(pieces as Subtree<Float64Array>[], size, FOLDS[fold])[0].value;
}
