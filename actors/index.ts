import { block } from './block/index.js';
import { cell } from './cell/index.js';
import { examples } from './examples/index.js';
import { shard } from './shard/index.js';
import { coupling } from './transport/coupling.js';
import { points } from './transport/points.js';

export const ACTOR_KINDS = [block, cell, examples, shard, points, coupling];
