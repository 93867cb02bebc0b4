import { readFileSync } from 'node:fs';
import { realData } from './data.js';

const COVERED = /^--loss (logistic|squared-hinge|squared) ((?:(?:-c|--l1|--l2) \S+ ?)+)(--no-intercept)?$/;

/** The rows of optima.tsv that `train` covers. `nonzeros` is the least and the most non-zero weights, if listed. */
export function optima() {
  return readFileSync(realData('optima.tsv'), 'utf8')
    .split('\n')
    .flatMap((line) => {
      const [file, flags, objective, note] = line.split('\t');
      const [, loss, penalties, noIntercept] = COVERED.exec(flags) ?? [];
      if (!loss) return [];
      const amounts = [...penalties.matchAll(/-+(\w+) (\S+)/g)].map(([, name, x]) => [name, Number(x)]);
      const [, atMost, count] = /(at most )?(\d+) weights are not zero/.exec(note) ?? [];
      return {
        file,
        name: `${file} ${flags}`,
        settings: { loss, ...Object.fromEntries(amounts), intercept: !noIntercept },
        objective: Number(objective),
        nonzeros: count && [atMost ? 1 : Number(count), Number(count)],
      };
    });
}
