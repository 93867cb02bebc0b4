/** The passes over a table that come before its rows can be encoded. The hosts make them, each on its own pieces. */
import type { FindRows, Survey, Surveyed } from '../../../actors/tables.js';
import { InputError } from '../../errors.js';
import { atRowStarts, type Frame } from '../../formats/tables/delimited.js';
import { placeIn, type TableFile } from '../../formats/tables/file.js';
import { LONGEST_FIELD_BYTES } from '../../formats/tables/options.js';
import type { Piece } from '../../formats/tables/pieces.js';
import { Tally, type ColumnSurvey, type SurveyPlan } from '../../formats/tables/survey.js';
import type { Job } from '../../runtime/driver/job.js';
import { groupName } from '../../runtime/group.js';
import type { Source } from '../../runtime/protocol.js';
import { inWaves } from './parsing.js';

/** So many columns' surveys may be in the driver at once. */
const COLUMNS_AT_ONCE = 1 << 14;

export type OfferedTable = TableFile & { source: Source };

/** Pieces of whole rows, and the file that each is of. There is at least one. */
export async function piecesOf(
  job: Job,
  files: OfferedTable[],
  shardBytes: number,
): Promise<[number, Piece][]> {
  const rough = await Promise.all(files.map((file) => file.split(shardBytes)));
  const group = groupName('shard', 'data', rough.flat().length || 1);
  let next = 0;
  const whole = await Promise.all(
    files.map(async ({ layout, source }, file): Promise<Piece[]> => {
      const [pieces, first] = [rough[file], next];
      next += pieces.length;
      if (layout.format !== 'text' || pieces.length < 2) return pieces;
      const { separator } = layout;
      const frames = await Promise.all(
        pieces.map((piece, k) =>
          job.ask<FindRows, Frame>(group, first + k, { type: 'frame', source, piece, separator }),
        ),
      );
      const ranges = pieces.map(({ spans }) => spans[0]);
      return atRowStarts(ranges, frames, LONGEST_FIELD_BYTES).map((range) => ({
        spans: [range],
        groups: [],
      }));
    }),
  );
  const all = whole.flatMap((pieces, file) => pieces.map((piece): [number, Piece] => [file, piece]));
  return all.length > 0 ? all : [[0, { spans: [[0, 0]], groups: [] }]];
}

/** `places` has, for each file, the positions of the plan's columns. */
export async function surveyTables(
  job: Job,
  files: OfferedTable[],
  pieces: [number, Piece][],
  places: number[][],
  plan: SurveyPlan,
): Promise<ColumnSurvey[]> {
  const group = groupName('shard', 'data', pieces.length);
  const tallies = plan.categorical.map((_, k) => new Tally(k === 0));
  const lines = files.map(() => 0);
  const answers = inWaves(
    pieces,
    Math.max(8, Math.floor(COLUMNS_AT_ONCE / tallies.length)),
    async ([file, piece], index) => {
      const { source, layout } = files[file];
      const message = { type: 'survey', source, layout, piece, places: places[file], plan } as const;
      return { file, ...(await job.ask<Survey, Surveyed>(group, index, message)) };
    },
  );
  for await (const { file, columns, fault, lines: own } of answers) {
    if (fault) throw new InputError(`${placeIn(files[file], lines[file] + fault.line)}: ${fault.cause}`);
    lines[file] += own;
    columns.forEach((column, k) => tallies[k].merge(column));
  }
  return tallies.map((tally) => tally.survey);
}
