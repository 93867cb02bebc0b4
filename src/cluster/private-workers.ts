import { fork, type ChildProcess } from 'node:child_process';
import { InputError, JobError } from '../errors.js';
import type { Listener } from '../events.js';
import { programFile } from '../installed.js';
import { realWorld } from '../runtime/clock.js';
import { LATE_MS } from '../runtime/driver/adaptive-timeout.js';
import type { Membership } from '../runtime/driver/membership.js';
import type { PrivateServer } from '../runtime/nats/private-server.js';
import { deferred } from '../runtime/sync.js';
import type { WorkerOrder, WorkerReport } from './private-worker.js';

/** This many deaths in a row for each worker, all before answering a heartbeat, mean that none can start. */
const FALSE_STARTS_EACH = 5;
const MOST_PROCESSES_EACH = 3;
const START_TIMEOUT_HEARTBEATS = 120;

interface Child {
  process: ChildProcess;
  ended: Promise<void>;
  answered: boolean;
  heartbeats: number;
  /** Whether it has been told to go, or has said that it will. */
  isLeaving: boolean;
}

/** The line of a dead process's output that says most about its death. */
function lastWordsIn(output: string): string | undefined {
  const lines = output.split('\n').filter((line) => line.trim() !== '');
  return (lines.findLast((line) => /^\S.*error|^error/i.test(line)) ?? lines.at(-1))?.trim();
}

/**
 * Keeps a number of worker processes at work: one that dies or leaves is replaced. One that is late gets a stand-in, which
 * goes again if it comes back. The first ones start while the server does, and wait to be told where it is.
 */
export class PrivateWorkers {
  private readonly children = new Map<string, Child>();
  private readonly allAnswered = deferred();
  private readonly failure = deferred<Error>();
  private link?: { membership: Membership; server: PrivateServer };
  private falseStarts = 0;
  private stopping = false;

  constructor(
    private readonly count: number,
    private readonly settings: WorkerOrder['settings'],
    private readonly emit: Listener,
  ) {
    this.balance();
  }

  join(server: PrivateServer, membership: Membership): void {
    this.link = { membership, server };
    membership.watch((heartbeat) => this.review(membership, heartbeat));
    for (const [id, child] of this.children) this.instruct(id, child);
  }

  get ready(): Promise<void> {
    return this.allAnswered.promise;
  }

  /** Resolves if workers cannot be kept running. */
  get lost(): Promise<Error> {
    return this.failure.promise;
  }

  async stop(): Promise<void> {
    this.stopping = true;
    const children = [...this.children.values()];
    for (const child of children) child.process.kill('SIGKILL');
    await Promise.all(children.map((child) => child.ended));
  }

  private start(): void {
    const id = realWorld.newId();
    // In a process group of its own, so that Ctrl-C reaches the driver alone, which still needs the worker.
    const options = {
      detached: true,
      execArgv: [],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    } satisfies Parameters<typeof fork>[2];
    const process = fork(programFile('worker'), [], options);
    const ended = deferred();
    const child = { process, ended: ended.promise, answered: false, heartbeats: 0, isLeaving: false };
    let output = '';
    process.stderr?.on('data', (text: Buffer) => (output = (output + text.toString()).slice(-4000)));
    process.on('error', (error) => (output += `\n${error.message}`));
    process.on('message', (report: WorkerReport) => {
      if ('refusal' in report) this.fail(new InputError(report.refusal));
      child.isLeaving = true;
      if ('leaving' in report) this.balance();
    });
    process.on('close', (status, signal) => {
      const how = signal ? `was killed by ${signal}` : `exited with status ${status}`;
      this.markDead(id, child, [`a worker ${how}`, lastWordsIn(output) ?? []].flat().join(': '));
      ended.resolve();
    });
    this.children.set(id, child);
    this.instruct(id, child);
  }

  private instruct(id: string, { process }: Child): void {
    if (!this.link || process.pid === undefined) return;
    this.guardAll();
    const { server, token } = this.link.server;
    process.send({ id, server, token, settings: this.settings } satisfies WorkerOrder, () => undefined);
    this.emit({ event: 'worker-started', pid: process.pid });
  }

  private markDead(id: string, child: Child, cause: string): void {
    this.children.delete(id);
    this.guardAll();
    if (this.stopping) return;
    this.link?.membership.markDead(id, cause);
    if (child.answered || child.isLeaving || ++this.falseStarts < FALSE_STARTS_EACH * this.count)
      this.balance();
    else this.fail(new JobError(`workers cannot start: ${cause}`));
  }

  private fail(error: Error): void {
    this.stopping = true;
    this.failure.resolve(error);
  }

  /** When all are silent nobody is a suspect, so a newcomer must show that the fault is theirs. */
  private isAway(id: string, { answered }: Child): boolean {
    const membership = this.link?.membership;
    if (!membership || !answered) return false;
    return (
      membership.isSuspect(id) ||
      membership.silenceMs(id) > Math.min(LATE_MS.most, membership.timeouts.timeoutMs)
    );
  }

  private balance(): void {
    if (this.stopping) return;
    const staying = [...this.children].filter(([, child]) => !child.isLeaving);
    const present = staying.flatMap(([id, child]) => (this.isAway(id, child) ? [] : child));
    const missing = Math.min(this.count - present.length, MOST_PROCESSES_EACH * this.count - staying.length);
    for (let i = 0; i < missing; i++) this.start();
    for (const child of present.slice(this.count)) {
      child.isLeaving = true;
      child.process.kill('SIGTERM');
    }
  }

  private guardAll(): void {
    this.link?.server.guard([...this.children.values()].flatMap((child) => child.process.pid ?? []));
  }

  private review(membership: Membership, heartbeat: boolean): void {
    for (const [id, child] of this.children) {
      if (membership.hosts.has(id)) {
        if (!child.answered) this.falseStarts = 0;
        child.answered = true;
      } else if (child.answered || (heartbeat && ++child.heartbeats > START_TIMEOUT_HEARTBEATS)) {
        child.process.kill('SIGKILL');
      }
    }
    this.balance();
    if (membership.hosts.size >= this.count) this.allAnswered.resolve();
  }
}
