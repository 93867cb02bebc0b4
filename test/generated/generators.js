import { appendFileSync, statSync } from 'node:fs';

/** Rows in no order, with repeats and zeros. Every 50th is longer than a short row's sort takes. */
export function mixed({ row, random, add }, { features, classes = 0, base = 1 }) {
  let score = 0;
  for (let entry = row % 50 === 7 ? 300 : row % 6; entry > 0; entry--) {
    const index = base + Math.floor(features * random());
    const value = random() < 0.1 ? 0 : random() - 0.3;
    add(index, value);
    score += value * Math.sin(index);
  }
  return classes > 0 ? Math.floor(classes * Math.abs(Math.sin(score + random()))) % classes : score;
}

export const point = ({ random }, { shift }) => [random() + shift, random(), random()];

/** Adds a byte to the file whenever row 2000 is made, on whichever thread. */
export function counted(making, parameters) {
  if (making.row === 2000) appendFileSync(parameters.file, 'x');
  return mixed(making, parameters);
}

/** Its labels depend on a file, which a resumed job can find changed. */
export const swayed = (making, parameters) => mixed(making, parameters) + statSync(parameters.file).size;

export const scripted = ({ row, add }, { index = 1, value = 1, label = row % 2 }) => {
  add(row === 3 ? index : 1, row === 3 ? value : 1);
  return row === 3 ? label : row % 2;
};
export const throwing = () => {
  throw new Error('no luck');
};
export const restless = ({ add }) => (add(1, Math.random()), 1);
export const ragged = ({ row }) => (row < 2 ? [1, 2] : [1]);
export const notAFunction = 5;
