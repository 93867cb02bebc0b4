/**
 * Loaded before each test file. tap would put its own hooks into every process that a test starts, which slows each
 * of them and changes how it answers signals. The product's processes must run as they do for users.
 */
import processOnSpawn from 'process-on-spawn';

processOnSpawn.removeAllListeners();
delete process.env.NODE_OPTIONS;
