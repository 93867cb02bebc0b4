import { setFlagsFromString } from 'node:v8';

/** Six times V8's own. */
const BUDGET_BYTES = 400_000;
let isDeferred = false;

/**
 * Node 20's V8 optimizes the code between kernels within a job's first seconds, which costs more processor time than that
 * code takes. With a larger budget only loops are optimized early, as in later releases. It holds for the whole process,
 * so only our own programs ask for it; and late, as code that is loaded afterwards cannot use Node's saved bytecode.
 */
export function deferOptimizing(): void {
  if (!isDeferred && process.versions.v8.startsWith('11.3.'))
    setFlagsFromString(`--interrupt-budget=${BUDGET_BYTES}`);
  isDeferred = true;
}
