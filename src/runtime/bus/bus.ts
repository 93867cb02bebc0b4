import * as v from 'valibot';
import type { Cancel, Clock } from '../clock.js';
import { AnyNotice, PROTOCOL } from '../protocol.js';
import { Rpc } from './rpc.js';
import type { LinkTransport } from './link.js';
import { SUBJECTS, type RequestOptions, type Wire } from './wire.js';

export type Role = 'host' | 'driver';

/** `foreign` is true for a message that came off the wire and is yet to be checked. */
export type RequestHandler = (message: unknown, foreign: boolean) => Promise<unknown>;

/**
 * One node's way to every other. A node is a process, with a host or a driver or both. Inside a node, messages go
 * by reference; with no wire there are no other nodes.
 *
 * A request is lent to its receiver. A reply's buffers belong to whoever asked.
 */
export class Bus {
  private readonly roles = new Map<string, RequestHandler>();
  private readonly listeners = new Set<(notice: AnyNotice) => void>();
  private readonly rpc?: Rpc;

  constructor(
    readonly id: string,
    clock: Clock,
    private readonly wire?: Wire,
    private readonly warn: (text: string) => void = () => undefined,
    links?: LinkTransport,
  ) {
    if (!wire) return;
    const rpc = (this.rpc = new Rpc(
      id,
      wire,
      clock,
      (role, message) => this.handle(role, message, true),
      links,
      warn,
    ));
    const inbox = SUBJECTS.node(id, '');
    wire.listen(SUBJECTS.everyone, (_, bytes) => this.guarded(() => this.hear(bytes)));
    wire.listen(`${inbox}>`, (subject, bytes) => {
      const [role] = subject.slice(inbox.length).split('.', 1);
      this.guarded(() => (role === 'notice' ? this.hear(bytes) : rpc.receive(role, bytes)));
    });
  }

  serve(role: Role, handler: RequestHandler): void {
    this.roles.set(role, handler);
  }

  /** Asks again and again until there is a reply or the signal aborts, so a request must be safe to repeat. */
  request(node: string, role: Role, message: unknown, options: RequestOptions): Promise<unknown> {
    if (node === this.id || !this.rpc) return this.handle(role, message, false);
    return this.rpc.request(node, options.path ? `${role}.${options.path}` : role, message, options);
  }

  /** Tells one node, or all of them, at most once. */
  notify(node: string | null, content: { type: string } & Record<string, unknown>): void {
    const notice = { ...content, protocol: PROTOCOL, from: this.id };
    const subject = node === null ? SUBJECTS.everyone : SUBJECTS.node(node, 'notice');
    if (node !== this.id) this.wire?.send(subject, Buffer.from(JSON.stringify(notice)));
    if (node === this.id || node === null) for (const listener of this.listeners) listener(notice);
  }

  onNotice(listener: (notice: AnyNotice) => void): Cancel {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  close(): void {
    this.rpc?.close();
    this.listeners.clear();
    this.roles.clear();
  }

  private async handle(role: string, message: unknown, foreign: boolean): Promise<unknown> {
    const handler = this.roles.get(role);
    if (!handler) throw new RangeError(`node ${this.id} is not a ${role}`);
    return handler(message, foreign);
  }

  private hear(bytes: Uint8Array): void {
    const notice = v.parse(AnyNotice, JSON.parse(new TextDecoder().decode(bytes)));
    if (notice.from !== this.id) for (const listener of this.listeners) listener(notice);
  }

  private guarded(receive: () => void): void {
    try {
      receive();
    } catch (error) {
      const cause = error instanceof Error ? error.message.slice(0, 200) : 'unreadable';
      this.warn(`dropped a malformed message (${cause})`);
    }
  }
}
