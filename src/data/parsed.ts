/** What the readers of LIBSVM text, of tables, of pairs and of generated rows are asked, and what they all give. */
import type { Generator } from '../../actors/generated/source.js';
import type { TableEncoding } from '../formats/encoding/schema.js';
import type { ModelHeader } from '../formats/model-layout.js';
import type { TableOptions } from '../formats/options.js';
import type { RowsSummary } from '../formats/rows.js';
import type { DataSource } from './files.js';
import type { WantsClasses } from './labels.js';
import type { Made, ShardGroup } from './shard-group.js';
import type { Table } from './table.js';

/** With no `model`, the data is for training, and a table's encoding is made from it. */
export interface Purpose {
  options?: TableOptions;
  model?: Pick<ModelHeader, 'table' | 'catalogue' | 'indices' | 'names'>;
  /** Whether every row is kept and no label is read, as for predictions. */
  isUnlabelled?: boolean;
  /** A table's labels, if they are not among its columns. */
  labels?: DataSource;
  wantsClasses?: WantsClasses;
  /** With a `model` that was trained with a column of weights: whether that is read too. */
  weights?: 'needed' | 'if sound';
  /** Columns to have as they are written, beside a table's rows. */
  keep?: string[];
  /** Whether a table that has users and items is taken for one of ratings. */
  findsRatings?: boolean;
  /** What a table's columns are to be measured from: their training table's origins, or those that suit them. */
  origins?: number[] | 'choose';
  /** By default it follows the data's size. It changes no row. */
  shardBytes?: number;
}

export interface Parsed extends Made<RowsSummary> {
  shards: ShardGroup;
  /** Changes if any byte of the data does. */
  fingerprint: string;
  /** If the data is a table. */
  table?: TableEncoding;
  /** In a table of ratings, the names of its columns of users and of items. */
  rated?: string[];
  /** @internal The columns of `keep`. */
  kept?: Table;
  /** If the labels are text, label k stands for the kth of these. */
  classNames?: string[] | null;
  /** What each of its encoding's columns is measured from. */
  origins?: number[];
  /** Whether it has a column of weights. */
  isWeighted?: boolean;
  /** If the rows are generated. The shards then hold only their labels. */
  generator?: Generator;
}

/** The data as it was parsed, before it is dealt out to a grid. */
export interface Shards extends Omit<Parsed, 'shards' | 'summaries'> {
  readers: ShardGroup;
  group: string;
  firstRows: number[];
  /** What messages call the data. */
  name: string;
  rows: number;
  nonzeros: number;
  largestIndex: number;
  sawIndexZero: boolean;
  /** If the features are renumbered: the data's own index for each, and the entries that were dropped for having another. */
  indices?: Uint32Array;
  unseenEntries?: number;
  /** Ascending, or null if there are too many to be classes. */
  distinctLabels: number[] | null;
  /** The file and line of the first row that has no label. */
  unlabelledAt?: string;
  /** And of the first that has a list of labels. */
  severalLabelsAt?: string;
}

export type Dealt = Pick<Shards, 'value' | 'group' | 'firstRows' | 'rows'> & Partial<Shards>;
