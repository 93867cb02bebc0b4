import { cancelCommand } from './cancel.js';
import { evaluateCommand } from './evaluate.js';
import { exportCommand } from './export.js';
import { inspectCommand } from './inspect.js';
import { predictCommand } from './predict.js';
import { recommendCommand } from './recommend.js';
import { resumeCommand } from './resume.js';
import { statusCommand } from './status.js';
import { storesCommand } from './stores.js';
import { trainCommand, tuneCommand } from './train.js';
import { transportCommand } from './transport.js';
import { workerCommand } from './worker.js';

/** In the order of the help and of the reference. */
export const SUBCOMMANDS = [
  trainCommand,
  tuneCommand,
  predictCommand,
  evaluateCommand,
  recommendCommand,
  inspectCommand,
  exportCommand,
  transportCommand,
  resumeCommand,
  workerCommand,
  statusCommand,
  cancelCommand,
  storesCommand,
];
