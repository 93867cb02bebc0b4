/**
 * Runs one test file, without the async hook by which tap blames an uncaught error on one subtest. That hook runs for
 * every promise, which slows a job by half. An uncaught error still fails the file.
 */
import hooks from 'node:async_hooks';
import { syncBuiltinESMExports } from 'node:module';
import { pathToFileURL } from 'node:url';

const { createHook } = hooks;
hooks.createHook = () => ({ enable() {}, disable() {} });
syncBuiltinESMExports();
await import('tap');
hooks.createHook = createHook;
syncBuiltinESMExports();

await import(pathToFileURL(process.argv[2]));
