/** The commands that the soak runs again and again. */
import { chain } from '../rig/endless.js';
import { scratch, type Owner } from '../rig/owner.js';
import { Random } from '../simulation/random.js';

export interface Chore {
  name: string;
  args: string[];
  /** Without one, its driver is only paused, since nothing could take over from it. */
  store?: string;
}

function textRows(random: Random, rows: number, features: number): string[] {
  const truth = Array.from({ length: features + 1 }, () => random.between(-1, 1));
  return Array.from({ length: rows }, () => {
    const words = new Set(Array.from({ length: 20 }, () => Math.floor(features ** random.between(0, 1))));
    const sorted = [...words].sort((a, b) => a - b);
    const score = sorted.reduce((sum, word) => sum + truth[word], random.between(-2, 2));
    return `${score > 0 ? 1 : -1} ${sorted.map((word) => `${word}:1`).join(' ')}`;
  });
}

const cloud = (random: Random, points: number, shift: number) => [
  'x,y,z',
  ...Array.from({ length: points }, () => [shift, 0, 0].map((at) => at + random.between(0, 1)).join()),
];

/** `stores` is where the directory stores go. */
export function choresIn(owner: Owner, stores: (name: string) => string): Chore[] {
  const [{ write }, random] = [scratch(owner), new Random(1)];
  const [links, text] = [
    write('chain.svm', chain(5000)),
    write('text.svm', textRows(random, 20_000, 20_000)),
  ];
  const clouds = [0, 0.5].map((shift) => write(`cloud-${shift}.csv`, cloud(random, 1500, shift)));
  const flags = (words: string) => words.split(' ');
  const endless = flags('--loss squared --solver lbfgs --l2 0 --no-intercept --tolerance 0 --grid 3x2');
  return [
    {
      name: 'least squares',
      args: ['train', links, ...endless, ...flags('--max-iterations 150 --checkpoint-every 10')],
      store: 'jetstream:squares',
    },
    {
      name: 'a lasso path',
      args: ['tune', text, ...flags('--penalty l1 --steps 6 --folds 3 --grid 3x1')],
      store: stores('path'),
    },
    {
      name: 'transport',
      args: ['transport', ...clouds, ...flags('--epsilon 0.005 --grid 2x2')],
      store: 'jetstream:transport',
    },
    { name: 'logistic', args: ['train', text, ...flags('--solver lbfgs -c 10 --grid 2x2')] },
  ];
}
