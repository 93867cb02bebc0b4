/** Small clouds, their files, and entropic transport worked out with the whole matrix. */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { NUMBER_TYPES } from '#src/formats/npy';
import { transport } from '#src/index';
import { near } from '../support/assertions.js';
import { seeded } from '../support/data.js';
import { clusterFor, dot, noticeBoard, sum } from '../support/training.js';

export const MODULE = fileURLToPath(new URL('costs-module.js', import.meta.url));

export function cloud(count, dimension, seed) {
  const random = seeded(seed);
  return Array.from({ length: count }, () => Array.from({ length: dimension }, () => 2 * random() - 0.5));
}

/** Points in a few clumps of unlike sizes, on a lattice of so many levels, as the colours of an image are. */
export function clumps(count, dimension, seed, levels = 255) {
  const [random, centres] = [seeded(seed), cloud(5, dimension, seed + 100)];
  return Array.from({ length: count }, () => {
    const k = Math.floor(5 * random() ** 2);
    return centres[k].map(
      (x) => Math.round(levels * (x / 2 + (k + 1) * 0.06 * (random() - random()))) / levels,
    );
  });
}

export const csv = (rows) => rows.map((row) => row.join());

export const fieldsIn = (path) =>
  readFileSync(path, 'utf8')
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split(','));

export function npy(rows, type = 'f8', { order = '<', fortran = 'False', shape, version = 1 } = {}) {
  const axes = shape ?? `${rows.length}, ${rows[0].length}`;
  const header = `{'descr': '${order}${type}', 'fortran_order': ${fortran}, 'shape': (${axes}), }\n`;
  const length = version === 1 ? Uint16Array.of(header.length) : Uint32Array.of(header.length);
  const numbers = NUMBER_TYPES[type].from(rows.flat(), /[iu]8/.test(type) ? BigInt : Number);
  const parts = [[0x93], 'NUMPY', [version, 0], length.buffer, header, numbers.buffer];
  return Buffer.concat(parts.map((part) => Buffer.from(part)));
}

/** `transport` on a cluster that lasts as long as the test. It gives the summary, with any arrays and the job's `notices`. */
export async function solverFor(t, options) {
  const cluster = await clusterFor(t, { threads: 1, ...options });
  return async (source, target, settings) => {
    const { notices, onEvent } = noticeBoard();
    const { summary, ...arrays } = await transport(cluster, source, target, { onEvent, ...settings });
    return { ...summary, ...arrays, notices };
  };
}

export const halfSquared = (x, y) => x.reduce((total, value, k) => total + (value - y[k]) ** 2, 0) / 2;
export const distance = (x, y) => Math.sqrt(2 * halfSquared(x, y));
export const cosine = (x, y) => 1 - dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y));
export const costMatrix = (xs, ys, cost = halfSquared) => xs.map((x) => ys.map((y) => cost(x, y)));

/** Sinkhorn's scaling of the whole matrix, for an ε at which nothing underflows. */
export function dense(costs, epsilon, masses = [costs, costs[0]].map((side) => side.map(() => 1))) {
  const [a, b] = masses.map((side) => side.map((mass) => mass / sum(side)));
  const kernel = costs.map((row) => row.map((cost) => Math.exp(-cost / epsilon)));
  const transposed = b.map((_, j) => kernel.map((row) => row[j]));
  let [f, g] = [a, b];
  for (let sweep = 0; sweep < 2000; sweep++) {
    f = kernel.map((row, i) => a[i] / dot(row, g));
    g = transposed.map((column, j) => b[j] / dot(column, f));
  }
  const plan = kernel.map((row, i) => row.map((value, j) => f[i] * value * g[j]));
  const transportCost = dot(plan.flat(), costs.flat());
  const entropy = sum(plan.flatMap((row, i) => row.map((p, j) => p && p * Math.log(p / a[i] / b[j]))));
  return { plan, a, b, transportCost, regularizedCost: transportCost + epsilon * entropy };
}

/** The plan that some potentials give, pair by pair in doubles: its marginal error, its cost, and its map. */
export function judged([xs, ys], { potentials: { source: u, target: v }, epsilon }, options = {}) {
  const { cost = halfSquared, unbalanced: rho = Infinity } = options;
  const [a, b] = [options.sourceMasses ?? xs, options.targetMasses ?? ys].map((side) => {
    const masses = side.map((mass) => (typeof mass === 'number' ? mass : 1 / side.length));
    const total = rho < Infinity ? 1 : sum(masses);
    return masses.map((mass) => mass / total);
  });
  const [rows, columns, map] = [a.map(() => 0), b.map(() => 0), xs.map((x) => x.map(() => 0))];
  let transportCost = 0;
  const entry = (i, j) =>
    a[i] && b[j] && a[i] * b[j] * Math.exp((u[i] + v[j] - cost(xs[i], ys[j])) / epsilon);
  for (let i = 0; i < xs.length; i++) {
    for (let j = 0; j < ys.length; j++) {
      const mass = entry(i, j);
      rows[i] += mass;
      columns[j] += mass;
      if (mass <= 1e-30 * a[i]) continue;
      transportCost += mass * cost(xs[i], ys[j]);
      ys[j].forEach((y, k) => (map[i][k] += mass * y));
    }
  }
  const errorOf = (sums, masses, f) =>
    sum(sums.map((each, i) => masses[i] && Math.abs(each - masses[i] * Math.exp(-f[i] / rho))));
  return {
    marginalError: errorOf(rows, a, u) + errorOf(columns, b, v),
    transportCost,
    map: map.map((moment, i) => moment.map((value) => value / rows[i])),
    entry,
  };
}

export function sameCosts(t, found, wanted, tolerance, message = 'both costs') {
  const both = ({ transportCost, regularizedCost }) => [transportCost, regularizedCost];
  t.ok(found.converged, `${message}: converged`, { reason: found.reason, error: found.marginalError });
  near(t, both(found), both(wanted), tolerance, message);
}
