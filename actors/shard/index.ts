/** A shard actor reads one piece of the data, and hands its rows, pairs or points on to the grid. */
import { actorKind } from '../../src/runtime/actor.js';
import { surveyRows } from '../generated/rows.js';
import { alsHandlers } from '../ranking/als.js';
import { bprHandlers } from '../ranking/bpr.js';
import { drawRows, holdPositives } from '../ranking/visits.js';
import { sortingHandlers } from '../transport/sorted-cloud.js';
import { dealHandlers } from './deal.js';
import { byUserHandlers } from './pairs-by-user.js';
import { pairHandlers } from './pairs.js';
import { pointHandlers } from './points.js';
import { read, scan, summarise, wake } from './read.js';
import { rowHandlers } from './rows.js';
import { holdSchema } from './schema.js';
import { tableHandlers } from './tables.js';

export const shard = actorKind('shard', [
  wake,
  scan,
  read,
  summarise,
  holdSchema,
  surveyRows,
  holdPositives,
  drawRows,
  ...rowHandlers,
  ...tableHandlers,
  ...pairHandlers,
  ...byUserHandlers,
  ...alsHandlers.ofShards,
  ...bprHandlers.ofShards,
  ...pointHandlers,
  ...sortingHandlers,
  ...dealHandlers,
]);
