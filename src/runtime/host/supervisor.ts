import { hostname } from 'node:os';
import { InputError, JobError, messageOf } from '../../errors.js';
import type { Address } from '../actor.js';
import type { Clock } from '../clock.js';
import { StaleError } from '../faults.js';
import { Gate } from '../sync.js';
import { PartCache } from './part-cache.js';

/** More crashes of one actor than this pass the failure up to the driver. */
const RESTART_POLICY = { restarts: 3, withinMs: 60_000 };

/** An address, a mailbox, and private state: its parts of the values that it has made. */
export class Actor {
  readonly mailbox = new Gate(1);
  readonly parts = new PartCache<number>();
  crashedAtMs: number[] = [];

  constructor(readonly address: Address) {}
}

/** These are answers, not crashes: another try would end the same way. */
const isVerdict = (error: unknown) =>
  error instanceof InputError || error instanceof JobError || error instanceof StaleError;

/** Starts one job's actors on a host as they are needed, and restarts those that crash. */
export class Supervisor {
  restarts = 0;
  readonly actors = new Map<string, Actor>();

  constructor(private readonly clock: Clock) {}

  find({ group, index }: Address): Actor | undefined {
    return this.actors.get(`${group}.${index}`);
  }

  actorAt(address: Address): Actor {
    let actor = this.find(address);
    if (!actor) this.actors.set(`${address.group}.${address.index}`, (actor = new Actor(address)));
    return actor;
  }

  /** A restarted actor has lost its state, and rebuilds from recipes whatever it is asked for. */
  restart(actor: Actor): void {
    actor.parts.clear();
    this.restarts++;
  }

  stop(unwanted: (actor: Actor) => boolean): void {
    for (const [key, actor] of this.actors) {
      if (!unwanted(actor)) continue;
      actor.parts.clear();
      this.actors.delete(key);
    }
  }

  /** Runs `work` as the actor's one current message. */
  deliver<T>(actor: Actor, type: string, work: () => Promise<T>): Promise<T> {
    return actor.mailbox.through(async () => {
      for (let tries = 1; ; tries++) {
        try {
          return await work();
        } catch (error) {
          if (isVerdict(error)) throw error;
          const nowMs = this.clock.nowMs();
          actor.crashedAtMs = [
            ...actor.crashedAtMs.filter((at) => nowMs - at < RESTART_POLICY.withinMs),
            nowMs,
          ];
          if (Math.max(tries, actor.crashedAtMs.length) > RESTART_POLICY.restarts) {
            const { group, index } = actor.address;
            throw new JobError(
              `actor ${group}.${index} keeps crashing on ${type}: ${messageOf(error)} (on ${hostname()})`,
            );
          }
          this.restart(actor);
        }
      }
    });
  }
}
