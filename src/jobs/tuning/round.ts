/** Fits that run side by side. To a checkpoint they are one run, whose snapshot lists theirs. */
import type { Checkpoints, Saveable } from '../../minimizer/checkpoints.js';
import type { Lane } from '../../objectives/solutions.js';
import type { Job } from '../../runtime/driver/job.js';
import { deferred, Gate, settleAll } from '../../runtime/sync.js';
import { hold, release } from '../../vector/saved.js';

export type Saver = Pick<Checkpoints, 'offer' | 'force' | 'finish'>;

export interface Seat {
  lane: Lane;
  checkpoints: Saver;
  resumeFrom: unknown;
}

class Meeting {
  private arrived = 0;
  private all = deferred();

  constructor(private expected: number) {}

  attend = (): Promise<void> => {
    const { promise } = this.all;
    this.arrived++;
    this.begin();
    return promise;
  };

  leave = (): void => {
    this.expected--;
    this.begin();
  };

  private begin(): void {
    if (this.arrived < this.expected) return;
    this.all.resolve();
    [this.arrived, this.all] = [0, deferred()];
  }
}

/** Runs `fit` in each of `count` lanes. The snapshot of one lane is that lane's own, and not a list. */
export async function inRound<T>(
  job: Job,
  { count, checkpoints, resumeFrom }: { count: number; checkpoints: Saver; resumeFrom: unknown },
  fit: (seat: Seat) => Promise<T>,
): Promise<T[]> {
  const [meeting, turn] = [new Meeting(count), new Gate(1)];
  const latest = new Array<Saveable>(count).fill({ iteration: 0, snapshot: null });
  const saver = (index: number, how: 'offer' | 'force') => (state: Saveable) =>
    turn.through(async () => {
      if (!state.snapshot) return;
      hold(job, state.snapshot);
      release(job, latest[index].snapshot);
      latest[index] = state;
      const snapshots = latest.map(({ snapshot }) => snapshot);
      const iteration = latest.reduce((sum, each) => sum + each.iteration, 0);
      await checkpoints[how]({ iteration, snapshot: count > 1 ? snapshots : snapshots[0] });
    });
  const fitIn = (index: number) =>
    fit({
      lane: { index, count, meet: meeting.attend },
      checkpoints: {
        offer: saver(index, 'offer'),
        force: saver(index, 'force'),
        finish: () => checkpoints.finish(),
      },
      resumeFrom: (count > 1 ? (resumeFrom as unknown[] | undefined)?.[index] : resumeFrom) ?? undefined,
    }).finally(meeting.leave);
  const { isShared } = job;
  job.isShared ||= count > 1;
  try {
    return await settleAll(latest.map((_, index) => fitIn(index)));
  } finally {
    job.isShared = isShared;
    for (const { snapshot } of latest) release(job, snapshot);
  }
}
