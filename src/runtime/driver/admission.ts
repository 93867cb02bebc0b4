import { notice, warning, type Listener } from '../../events.js';
import { familyOf, fastestOf } from '../../kernels/index.js';
import type { Bus } from '../bus/bus.js';
import { PROTOCOL, type Presence } from '../protocol.js';
import type { Membership } from './membership.js';

/** What a job asks of its hosts. */
export interface HostRequirements {
  /** Every host's kernels must agree with these to the bit. Unless they are set, the best on offer are taken. */
  kernels?: string;
  /** Whether the job calls users' functions, so that its hosts must all have the same modules. */
  usesModules: boolean;
  /** Their hash, which is that of the first host to have any. */
  modules?: string;
  /** What it was when the checkpoint that the job resumes was made. */
  earlierModules?: string;
}

/** Turns away the hosts that would not give one job's bits, and tells them and the user why. */
export class Admission {
  lastRefusal?: string;
  private readonly refused = new Set<string>();

  constructor(
    private readonly terms: HostRequirements,
    private readonly membership: Membership,
    private readonly bus: Bus,
    private readonly emit: Listener,
  ) {}

  fitHosts(): Presence[] {
    const { membership, terms } = this;
    const hosts = [...membership.hosts.values()].filter(({ from }) => !membership.isSuspect(from));
    for (const [host, protocol] of membership.strangers) {
      this.refuse(
        host,
        `it speaks protocol version ${protocol} and the job version ${PROTOCOL}; run one release everywhere`,
      );
    }
    const modules = terms.usesModules ? this.modulesAmong(hosts) : undefined;
    const able = hosts.filter((host) => host.modules === (modules ?? host.modules));
    const kernels = (terms.kernels ??= fastestOf(able.map((host) => host.kernels)));
    return hosts.filter((host) => {
      if (!able.includes(host)) {
        this.refuse(host.from, "it has not loaded the same modules as the job's other workers");
      } else if (familyOf(host.kernels) !== familyOf(kernels ?? '')) {
        this.refuse(
          host.from,
          `its ${host.kernels} kernels would not give the same bits as the job's ${kernels} kernels`,
        );
      }
      return !this.refused.has(host.from);
    });
  }

  private modulesAmong(hosts: Presence[]): string | undefined {
    const { terms } = this;
    if (terms.modules !== undefined) return terms.modules;
    terms.modules = hosts.find((host) => host.modules)?.modules;
    if (terms.modules && terms.earlierModules && terms.modules !== terms.earlierModules)
      this.emit(
        warning(
          "the modules have changed since the checkpoint; if the job's functions have, start it afresh",
        ),
      );
    return terms.modules;
  }

  private refuse(host: string, reason: string): void {
    if (this.refused.has(host)) return;
    this.refused.add(host);
    this.lastRefusal = `worker ${host} was turned away: ${reason}`;
    this.emit(notice(this.lastRefusal));
    this.bus.notify(host, { type: 'refusal', reason });
  }
}
