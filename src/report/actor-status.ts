/** Where a job's actors are and how they fare, from what the driver knows already. */
import type { ThalwegEvent } from '../events.js';
import type { Job } from '../runtime/driver/job.js';
import type { Membership } from '../runtime/driver/membership.js';
import { groupNamed, type Group } from '../runtime/group.js';
import type { Placement } from '../runtime/placement.js';
import type { Presence } from '../runtime/protocol.js';

/** A recovery may take a few milliseconds. Each of its stages is shown for this long at least. */
const STAGE_MS = 1000;
/** Unless nobody has looked for this long. */
const STALE_MS = 5000;
const SILENT_AFTER_MS = 1500;
const MOST_FORMER_HOSTS = 4;

export const ACTOR_STATES = ['running', 'silent', 'lost', 'rebuilding', 'moving', 'starting'] as const;
export type ActorState = (typeof ACTOR_STATES)[number];

export interface HostView {
  presence: Presence;
  /** Hosts are numbered as they are first seen. */
  number: number;
  state: 'working' | 'idle' | 'leaving' | 'silent' | 'lost' | 'left';
  actors: number;
}

export interface ActorView {
  host?: HostView;
  state: ActorState;
}

export interface Count {
  hosts: HostView[];
  groups: { group: Group; actors: ActorView[] }[];
}

interface Loss {
  host: string;
  /** As it was before. */
  placement: Placement;
  /** Those that are yet to be shown in full. */
  stages: ActorState[];
  sinceMs: number;
  isShown: boolean;
}

export class ActorStatus {
  /** Those that have gone come last, in the order of their going. */
  private readonly hosts = new Map<
    string,
    Pick<HostView, 'presence' | 'number'> & { gone?: 'lost' | 'left' }
  >();
  private seen = 0;
  private losses: Loss[] = [];
  private frozen?: Count;

  constructor(
    private readonly job: Job,
    private readonly membership: Membership,
  ) {
    this.callRoll();
  }

  hear(event: ThalwegEvent): void {
    if (event.event === 'worker-joined') this.callRoll();
    if (event.event === 'worker-late') this.noteLoss(event.worker);
    if (event.event !== 'worker-lost' && event.event !== 'worker-left') return;
    const { worker: host } = event;
    const known = this.hosts.get(host);
    this.hosts.delete(host);
    if (known) this.hosts.set(host, { ...known, gone: event.event === 'worker-lost' ? 'lost' : 'left' });
    const former = [...this.hosts].filter(([, { gone }]) => gone);
    this.forgetOldLosses();
    if (event.event === 'worker-lost') this.noteLoss(host);
    for (const [id] of former.slice(0, -Math.max(MOST_FORMER_HOSTS, this.losses.length)))
      this.hosts.delete(id);
  }

  /** Keeps the count as it is now, since hosts are let go when a job ends. */
  freeze(): void {
    this.losses = [];
    this.frozen = this.take();
  }

  take(): Count {
    if (this.frozen) return this.frozen;
    this.callRoll();
    this.forgetOldLosses();
    this.advanceLosses();
    const hosts = new Map<string | null, HostView>();
    for (const [id, { presence, number, gone }] of this.hosts)
      hosts.set(id, { presence, number, state: gone ?? this.stateOf(presence), actors: 0 });
    const groups = this.groups().map((group) => ({
      group,
      actors: Array.from({ length: group.size }, (_, index) => {
        const actor = this.find(group.name, index, hosts);
        if (actor.host) actor.host.actors++;
        return actor;
      }),
    }));
    return { hosts: [...hosts.values()].sort((a, b) => a.number - b.number), groups };
  }

  private get nowMs(): number {
    return this.job.world.clock.nowMs();
  }

  private forgetOldLosses(): void {
    this.losses = this.losses.filter(({ sinceMs }) => this.nowMs - sinceMs < STALE_MS);
  }

  private advanceLosses(): void {
    for (const loss of this.losses) {
      if (loss.isShown && this.nowMs - loss.sinceMs < STAGE_MS) continue;
      if (loss.isShown) loss.stages.shift();
      [loss.sinceMs, loss.isShown] = [this.nowMs, true];
    }
    this.losses = this.losses.filter(({ stages }) => stages.length > 0);
  }

  private noteLoss(host: string): void {
    const { placement } = this.job.team;
    this.losses.push({
      host,
      placement,
      stages: ['lost', 'rebuilding'],
      sinceMs: this.nowMs,
      isShown: false,
    });
  }

  private callRoll(): void {
    const { membership, hosts } = this;
    for (const [id, presence] of membership.hosts) {
      const known = hosts.get(id);
      const gone = presence.leaving ? known?.gone : undefined;
      hosts.set(id, { presence, number: known?.number ?? this.seen++, gone });
    }
    for (const [id, { gone }] of hosts)
      if (!gone && !membership.hosts.has(id) && !this.job.team.placement.hosts.has(id)) hosts.delete(id);
  }

  /** Shards only parse, and have done their work once there are cells. */
  private groups(): Group[] {
    const all = [...this.job.groups].map(groupNamed);
    const hasCells = all.some(({ kind }) => kind === 'cell');
    return all.filter(({ kind }) => !hasCells || kind !== 'shard');
  }

  private stateOf({ from, leaving }: Presence): HostView['state'] {
    if (!this.membership.hosts.has(from)) return 'lost';
    if (this.membership.silenceMs(from) >= SILENT_AFTER_MS) return 'silent';
    if (leaving) return 'leaving';
    return this.job.team.placement.hosts.has(from) ? 'working' : 'idle';
  }

  private find(group: string, index: number, hosts: Map<string | null, HostView>): ActorView {
    const { placement, previous, losses } = this.job.team;
    const id = placement.hostOf(group, index);
    const host = hosts.get(id);
    const loss = this.losses.findLast((each) => each.placement.hostOf(group, index) === each.host);
    if (loss?.stages[0] === 'lost') return { host: hosts.get(loss.host), state: 'lost' };
    if (id === null) return { state: 'starting' };
    if (!host || !this.membership.hosts.has(id)) return { host, state: 'lost' };
    if (host.state === 'silent') return { host, state: 'silent' };
    if (loss) return { host, state: 'rebuilding' };
    const before = previous ? previous.hostOf(group, index) : id;
    if (before === null) return { host, state: losses > 0 ? 'rebuilding' : 'starting' };
    return { host, state: before === id ? 'running' : 'moving' };
  }
}
