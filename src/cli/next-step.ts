/** What someone at a terminal is told when a model has been trained. */
import type { TrainSummary } from '../jobs/train.js';
import { grouped, isWatched, say } from './terminal.js';

/** As a shell reads it back, and not as a flag. */
function inShell(path: string): string {
  const word = path.startsWith('-') ? `./${path}` : path;
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

export function suggestNext(summary: TrainSummary, model: string | undefined): void {
  if (!isWatched()) return;
  const { loss, rows, features, nonzeroWeights, users, items } = summary;
  const size =
    users === undefined || items === undefined
      ? `${grouped(features)} features and ${grouped(nonzeroWeights)} weights that are not 0`
      : `${grouped(users)} users and ${grouped(items)} items`;
  say(`the ${loss} model has ${size}, from ${grouped(rows)} rows`);
  if (model === undefined) return say('next: run this again with -o MODEL');
  const path = inShell(model);
  say(
    `next: thalweg ${users === undefined ? `predict ${path} NEW-DATA -o predictions.csv` : `recommend ${path} --user ID`}`,
  );
  say(`  or: thalweg ${users === undefined ? `inspect ${path}` : `recommend ${path} --items A,B`}`);
}
