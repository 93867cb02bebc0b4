import { SUBJECTS, type Wire } from '../../src/runtime/bus/wire.js';
import type { Machine } from './machine.js';
import type { Random } from './random.js';
import type { Trace } from './trace.js';

/** The chance of each mishap, for each message and receiver. */
export interface Weather {
  loss: number;
  duplication: number;
  delay: number;
}

export const CALM: Weather = { loss: 0, duplication: 0, delay: 0 };
const LONGEST_DELAY_MS = 5000;

/** A heartbeat or its answer, as opposed to the work of a job. */
export const isNotice = (subject: string) => subject === SUBJECTS.everyone || subject.endsWith('.notice');

interface Subscription {
  machine: Machine;
  receive: (subject: string, bytes: Uint8Array) => void;
  /** The number of the latest message to arrive from each sender. */
  latest: Map<Machine, number>;
}

export class Network {
  weather = CALM;
  /** The least and the most that a message takes to arrive. */
  latencyMs: [number, number] = [0.1, 0.5];
  /** Each of these sees every message that is sent. */
  readonly taps = new Set<(from: string, subject: string, bytes: Uint8Array) => void>();
  /** Each of these stops the messages for which it is true. */
  readonly barriers = new Set<(from: string, to: string, subject: string) => boolean>();
  private readonly subscriptions = new Map<string, Subscription[]>();
  private sent = 0;

  constructor(
    private readonly maxPayloadBytes: number,
    private readonly random: Random,
    private readonly trace: Trace,
  ) {}

  wireFor(machine: Machine): Wire {
    return {
      maxPayloadBytes: this.maxPayloadBytes,
      send: (subject, bytes) => this.send(machine, subject, bytes),
      listen: (subject, receive) => {
        const others = this.subscriptions.get(subject) ?? [];
        this.subscriptions.set(subject, [...others, { machine, receive, latest: new Map() }]);
      },
    };
  }

  isBarred(from: string, to: string, subject: string): boolean {
    return [...this.barriers].some((stops) => stops(from, to, subject));
  }

  private send(from: Machine, subject: string, bytes: Uint8Array): void {
    if (bytes.length > this.maxPayloadBytes) {
      throw new RangeError(`${bytes.length} bytes to ${subject} are more than the maximum payload`);
    }
    if (from.state === 'dead') return;
    for (const tap of this.taps) tap(from.id, subject, bytes);
    // Notices hold this process's real id and memory, which no seed decides.
    this.trace.absorb(`${from.id} ${subject}`, isNotice(subject) ? undefined : bytes);
    for (const to of this.listenersOf(subject)) {
      if (to.machine.state === 'dead') continue;
      if (this.isBarred(from.id, to.machine.id, subject)) continue;
      if (this.befalls('loss')) continue;
      this.carry(from, to, subject, bytes);
      if (this.befalls('duplication')) this.carry(from, to, subject, bytes);
    }
  }

  private carry(from: Machine, to: Subscription, subject: string, bytes: Uint8Array): void {
    const number = ++this.sent;
    const delayMs = this.befalls('delay') ? LONGEST_DELAY_MS ** this.random.between(0, 1) : 0;
    to.machine.after(this.random.between(...this.latencyMs) + delayMs, () => {
      if (number < (to.latest.get(from) ?? 0)) this.trace.count('reordering');
      else to.latest.set(from, number);
      to.receive(subject, bytes);
    });
  }

  private befalls(mishap: keyof Weather): boolean {
    const befalls = this.random.chance(this.weather[mishap]);
    if (befalls) this.trace.count(mishap);
    return befalls;
  }

  private listenersOf(subject: string): Subscription[] {
    const found = [...(this.subscriptions.get(subject) ?? [])];
    for (let dot = subject.indexOf('.'); dot >= 0; dot = subject.indexOf('.', dot + 1)) {
      found.push(...(this.subscriptions.get(`${subject.slice(0, dot)}.>`) ?? []));
    }
    return found;
  }
}
