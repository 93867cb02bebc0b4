/** tap loads this before each test file. It turns off what would only slow the code under test. */
import { isMainThread } from 'node:worker_threads';
import { deferOptimizing } from '#src/runtime/optimizer';

/**
 * tap blames an uncaught error on a subtest by a hook that runs for every promise, which slows a job by half. The hook
 * is off once no test has a domain. An uncaught error still fails the file.
 */
function dropDomains(test) {
  test.hookDomain.destroy();
  test.on('subtestAdd', dropDomains);
}

if (isMainThread) {
  const { default: root } = await import('tap');
  // Starting the output makes one more domain, for errors outside any test.
  root.pipe(process.stdout);
  root.hook.onDestroy();
  dropDomains(root);
  // As the command does, since most jobs here are over before optimized code could pay.
  deferOptimizing();
  // tap adds its module loader to every Node process that a test starts. Only coverage needs that.
  if (process.env._TAPJS_PROCESSINFO_COVERAGE_ === '0') {
    (await import('process-on-spawn')).default.removeAllListeners();
    delete process.env.NODE_OPTIONS;
  }
  // Reading these doubles the start of each process, and only the tests of installing reach past this machine.
  if (!process.env.THALWEG_TEST_ALL) delete process.env.NODE_EXTRA_CA_CERTS;
}
