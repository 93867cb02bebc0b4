/** Makes a training table's encoding from its columns. */
import type { Leaks } from '../../actors/shard/tables.js';
import { LeakTest, type Witness } from '../formats/encoding/leaks.js';
import { isOfText, type ColumnEncoding } from '../formats/encoding/schema.js';
import type { ColumnSurvey } from '../formats/encoding/survey.js';
import type { TableOptions } from '../formats/options.js';
import type { Value } from '../runtime/driver/lineage.js';
import { chooseColumn, hashedPastLimit, type ColumnChoice, type LeftOut } from './choice.js';
import type { Roles } from './roles.js';
import { inWaves, SHARDS_AT_ONCE } from './shard-group.js';
import type { Table } from './table.js';

/** With fewer rows than these, in all and for each case, a column may match the labels by chance. */
const LEAK = { leastRows: 20, rowsACase: 5 };

/** A table, and its value with only the rows that have a label. */
export interface Labelled {
  table: Table;
  value: Value;
  rows: number;
}

export interface FittedColumns {
  labelled: Labelled;
  /** For each of the features' columns. */
  chosen: (ColumnEncoding | LeftOut)[];
  surveys: ColumnSurvey[];
}

/** The features are the table's first columns. `relabel` gives the same rows of the table if that is read again. */
export async function fitColumns(
  first: Labelled,
  { features, categorical, hashed }: Roles,
  { dateOrder, isLegacy }: Pick<TableOptions, 'dateOrder'> & { isLegacy: boolean },
  relabel: (table: Table) => Promise<Labelled>,
): Promise<FittedColumns> {
  const asked = features.map((name) => ({
    isCategorical: categorical.has(name),
    isHashed: hashed.has(name),
  }));
  const roles = asked.map(({ isCategorical, isHashed }, k): [number, 'categories' | 'feature'] => [
    k,
    isCategorical || isHashed ? 'categories' : 'feature',
  ]);
  const surveys = await first.table.survey(roles, first.value);
  const choices = features.map((name, k) =>
    chooseColumn(name, surveys[k], { ...asked[k], dateOrder, isLegacy }),
  );

  const isText = (choice: ColumnChoice) => choice.kind !== 'left-out' && isOfText(choice as ColumnEncoding);
  const mixed = [...choices.keys()].filter((k) => isText(choices[k]) && surveys[k].hasValues);
  if (mixed.length > 0) first.table.shards.job.unpersist(first.value);
  const labelled = mixed.length > 0 ? await relabel(await first.table.withText(mixed)) : first;

  const listed = choices.flatMap((choice, k): [number, boolean][] =>
    'needsLevels' in choice ? [[k, choice.kind === 'vocabulary']] : [],
  );
  const found = await labelled.table.levels(listed, labelled.value);
  const chosen = choices.map((choice) => {
    if (!('needsLevels' in choice)) return choice;
    const [{ kind, name, indicator }, levels] = [choice, found.shift()];
    return levels ? { kind, name, indicator, levels } : hashedPastLimit(choice);
  });
  return { labelled, chosen, surveys };
}

/** Those of the columns from which alone every row's label can be told. */
export async function findLeaks(
  { table, value, rows }: Labelled,
  columns: number[],
  areClasses: boolean,
): Promise<number[]> {
  if (rows < LEAK.leastRows) return [];
  const { job, name, fileOf } = table.shards;
  let suspects = columns.map((column) => ({ column, test: new LeakTest(areClasses) }));
  // The first shard rules out most columns, so the rounds start small.
  for (let first = 0; first < fileOf.length && suspects.length > 0; first = 4 * first + 1) {
    const message = {
      type: 'leaks',
      table: value,
      columns: suspects.map(({ column }) => column),
      areClasses,
    } as const;
    const ask = (k: number) => job.ask<Leaks, (Witness[] | null)[]>(name, first + k, message);
    for await (const answers of inWaves(Math.min(fileOf.length - first, 3 * first + 1), SHARDS_AT_ONCE, ask))
      suspects.forEach(
        ({ test }, k) => (test.holds &&= answers[k]?.every((each) => test.add(...each)) ?? false),
      );
    suspects = suspects.filter(({ test }) => test.holds);
  }
  const tellsLabelsApart = ({ witnesses }: LeakTest) =>
    witnesses.some(([, label]) => label !== witnesses[0][1]);
  return suspects.flatMap(({ column, test }) =>
    LEAK.rowsACase * test.cases <= rows && tellsLabelsApart(test) ? column : [],
  );
}
