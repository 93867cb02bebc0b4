import { claim } from '../scenario.js';
import { overhead, type Measure } from './bench.js';

export const checkpoints: Measure = async (bench) => {
  const usual = await bench.undisturbed();
  const count = usual.run.all('checkpoint').length;
  claim(count > 0, 'the undisturbed run makes checkpoints');
  const never = String(usual.summary.iterations + 1);
  const without = await bench.repeat('no checkpoints', ['--checkpoint-every', never]);
  // A very long lineage is cut whatever the flag says.
  const forced = without.run.all('checkpoint').length;
  claim(forced < count, 'the run to compare with makes fewer checkpoints');
  return [overhead(`${count} checkpoints against ${forced}`, usual, without, 5)];
};
