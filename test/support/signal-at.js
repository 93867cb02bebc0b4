/** Preloaded into a driver, which then signals itself at a job's nth event of a kind: SIGNAL_AT="SIGKILL checkpoint 2". */
import { Driver } from '#src/runtime/driver/driver';

const [signal, kind, nth] = process.env.SIGNAL_AT.split(' ');
const { startJob } = Driver.prototype;
let seen = 0;

Driver.prototype.startJob = function (options) {
  const emit = (event) => {
    options.emit(event);
    if (event.event === kind && ++seen === Number(nth)) process.kill(process.pid, signal);
  };
  return startJob.call(this, { ...options, emit });
};
