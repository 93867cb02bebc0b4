import { fileURLToPath } from 'node:url';
import { connect } from '#src/index';

const MODULE = fileURLToPath(new URL('../fixtures/elementwise.js', import.meta.url));

/** A cluster that has the functions of fixtures/elementwise.js and lasts as long as the test. */
export async function open(t, options = {}) {
  const cluster = await connect({ threads: 2, modules: [MODULE], ...options });
  t.teardown(() => cluster.close());
  return cluster;
}

export const listOf = async (vector) => [...(await vector.toArray())];
