import { setMaxListeners } from 'node:events';
import type { Address, ValueName } from '../actor.js';
import { buffers } from '../buffers.js';
import type { Bus } from '../bus/bus.js';
import { noTraffic } from '../bus/wire.js';
import { Placement } from '../placement.js';
import { StaleError } from '../faults.js';
import { type DriverRequest, type HostRequest, type Recipe, type Step } from '../protocol.js';

const hasLeft = (other: string) => new StaleError(`${other} has left the job`);

/** One host's copy of a job's lineage and placement, and its lines to the others in the job. */
export class JobView {
  version = -1;
  placement = Placement.empty;
  /** Where values were before the placement changed, until they have been handed over. */
  previous: Placement | null = null;
  readonly meter = noTraffic();
  private readonly recipes = new Map<number, Recipe>();
  /** Aborted when the host at the other end leaves the job. */
  private readonly lines = new Map<string, AbortController>();
  private readonly watchers = new Set<() => void>();
  private readonly life = new AbortController();

  constructor(
    readonly job: string,
    readonly driver: string,
    private readonly bus: Bus,
  ) {
    setMaxListeners(0, this.life.signal);
  }

  /** Aborts when the host drops the job. */
  get signal(): AbortSignal {
    return this.life.signal;
  }

  apply({ version, setup, recipes }: Step): void {
    this.version = version;
    this.previous = setup?.previous ? Placement.fromRuns(setup.previous) : null;
    if (setup) {
      this.placement = Placement.fromRuns(setup.placement);
      this.recipes.clear();
    }
    for (const recipe of recipes) this.recipes.set(recipe.name, recipe);
    this.hangUp((line) => !this.isReachable(line));
    if (setup) for (const watcher of [...this.watchers]) watcher();
  }

  close(): void {
    this.life.abort(new StaleError('this host has left the job'));
    this.hangUp(() => true);
    for (const watcher of [...this.watchers]) watcher();
  }

  throwIfClosed(): void {
    this.signal.throwIfAborted();
  }

  isMember(host: string): boolean {
    return this.placement.hosts.has(host) || (this.previous?.hosts.has(host) ?? false);
  }

  isLocal({ group, index }: Address): boolean {
    return this.placement.hostOf(group, index) === this.bus.id;
  }

  recipeOf(value: ValueName): Recipe {
    const recipe = this.recipes.get(value);
    if (!recipe) throw new StaleError(`the recipe of value ${value} is not known here`);
    return recipe;
  }

  askDriver(request: DriverRequest): Promise<unknown> {
    return this.bus.request(this.driver, 'driver', request, {
      signal: this.lineTo('driver'),
      meter: this.meter,
    });
  }

  askHost(host: string, { group, index }: Address, request: HostRequest): Promise<unknown> {
    const options = { signal: this.lineTo(host), meter: this.meter, path: `${this.job}.${group}.${index}` };
    return this.bus.request(host, 'host', request, options);
  }

  /**
   * Gets an answer from an actor wherever it is. If it moves meanwhile, its new host is asked as well, and the
   * first answer wins; a host that has left the job is no longer waited for.
   */
  follow(address: Address, ask: (host: string) => Promise<unknown>): Promise<unknown> {
    return new Promise((resolve, reject: (error: Error) => void) => {
      let current: string | null | undefined;
      let attempt = 0;
      const look = () => {
        const host = this.signal.aborted ? null : this.placement.hostOf(address.group, address.index);
        if (host === current) return;
        current = host;
        const mine = ++attempt;
        const fail = (error: Error) => mine === attempt && this.watchers.delete(look) && reject(error);
        if (host === null) fail(new StaleError('this host has left the job'));
        else
          ask(host).then(
            (answer) => (this.watchers.delete(look) ? resolve(answer) : buffers.release(answer)),
            fail,
          );
      };
      this.watchers.add(look);
      look();
    });
  }

  private isReachable(other: string): boolean {
    return other === 'driver' || this.isMember(other);
  }

  private lineTo(other: string): AbortSignal {
    this.throwIfClosed();
    // Work that was queued before a host left may still name it, and nothing would hang up a new line.
    if (!this.isReachable(other)) throw hasLeft(other);
    let line = this.lines.get(other);
    if (!line) {
      this.lines.set(other, (line = new AbortController()));
      setMaxListeners(0, line.signal);
    }
    return line.signal;
  }

  private hangUp(on: (line: string) => boolean): void {
    for (const [other, line] of this.lines) {
      if (!on(other)) continue;
      line.abort(hasLeft(other));
      this.lines.delete(other);
    }
  }
}
