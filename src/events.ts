export type WorkerNews = `worker-${'joined' | 'left' | 'late' | 'back' | 'lost'}` | 'straggler';

/** Things that happen to a cluster or a job, as `onEvent` and `--events` report them. Later releases may add kinds. */
export type ThalwegEvent =
  /** A warning bears on the result. The summary lists those too. */
  | { event: 'notice'; message: string; isWarning?: true }
  | { event: 'loading'; bytes: number }
  | { event: 'loaded'; rows: number; features: number; nonzeros: number; grid: string; seconds: number }
  | {
      event: 'iteration';
      iteration: number;
      objective: number;
      gradientNorm: number;
      /** As in the summary, but an estimate on the way may be no more than the solver's own guess. */
      gap: number | null;
      gapIsProven: boolean | null;
      step: number;
      evaluations: number;
      seconds: number;
      /** What has crossed NATS for the job so far, loading included, as in the summary's `bus`. */
      messages: number;
      bytes: number;
      directBytes: number;
      validationLoss?: number;
    }
  | { event: 'fold'; fold: number; value?: number; loss: number; iterations: number }
  | {
      event: 'penalty';
      penalty: string;
      value: number;
      step: number;
      steps: number;
      loss: number;
      nonzeroWeights: number;
      iterations: number;
    }
  | { event: 'checkpoint-started'; iteration: number }
  | { event: 'checkpoint'; iteration: number; store: string; bytes: number; seconds: number }
  | { event: 'resumed'; iteration: number }
  | { event: 'worker-started'; pid: number }
  | { event: WorkerNews; worker: string; pid: number; machine?: string }
  /** These three are a worker's own. */
  | { event: 'job-joined' | 'job-left'; job: string; name: string }
  | { event: 'job-error'; job: string; name: string; error: string }
  | { event: 'actor-restarted'; worker: string }
  | { event: 'recovered'; seconds: number }
  | { event: 'report'; path: string; error?: string }
  | { event: 'waiting' };

export type Listener = (event: ThalwegEvent) => void;

export const notice = (message: string): ThalwegEvent => ({ event: 'notice', message });
export const warning = (message: string): ThalwegEvent => ({ event: 'notice', message, isWarning: true });
