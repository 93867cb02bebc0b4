/** The data of Schioppa, "Distributed Function Minimization in Apache Spark" (2019). The hosts load this module. */
import type { PointGenerator, RowGenerator } from '../../src/index.js';
import { mix } from '../../src/kernels/random.js';

const CLASSES = 10;
const DIMENSION = 55;
const AXES = 20;

/** Uniform in [0, 1). It is a hash of its place, so nobody holds the true weights. */
const trueWeight = (place: number) => (mix(place) >>> 0) / 2 ** 32;

/** 30 values from U[−1, 1] at uniform indices, and the label x · w. */
export const linearRow: RowGenerator = ({ random, add }, { features }: { features: number }) => {
  let label = 0;
  for (let entry = 0; entry < 30; entry++) {
    const index = 1 + Math.floor(features * random());
    const value = 2 * random() - 1;
    add(index, value);
    label += value * trueWeight(index);
  }
  return label;
};

const odds = new Float64Array(CLASSES);

/** 100 such values, and a class drawn from the softmax of the true scores. */
export const softmaxRow: RowGenerator = ({ random, add }, { features }: { features: number }) => {
  odds.fill(0);
  for (let entry = 0; entry < 100; entry++) {
    const index = 1 + Math.floor(features * random());
    const value = 2 * random() - 1;
    add(index, value);
    for (let k = 0; k < CLASSES; k++) odds[k] += value * trueWeight(Math.imul(index, CLASSES) + k);
  }
  let total = 0;
  for (let k = 0; k < CLASSES; k++) odds[k] = total += Math.exp(odds[k]);
  const drawn = total * random();
  return odds.findIndex((sum) => drawn <= sum);
};

function inBall(random: () => number, radius: number): number[] {
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const direction = Array.from({ length: DIMENSION }, normal);
  const length = (radius * random() ** (1 / DIMENSION)) / Math.hypot(...direction);
  return direction.map((x) => x * length);
}

export const inUnitBall = (({ random }) => inBall(random, 1)) satisfies PointGenerator;

/** In one of 40 balls of radius ½, centred at ±½ on each of 20 axes. */
export const inSmallBalls = (({ random }) => {
  const point = inBall(random, 0.5);
  point[Math.floor(AXES * random())] += random() < 0.5 ? 0.5 : -0.5;
  return point;
}) satisfies PointGenerator;
