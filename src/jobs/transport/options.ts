import type { NumberSource } from '../../data/clouds.js';
import { READING_OPTIONS } from '../../data/sources/encoding.js';
import type { ReadingOptions } from '../../formats/reader.js';
import { inGroup, type Declarations } from '../../options/declaration.js';
import { satisfying, unchecked } from '../../options/kinds.js';
import { RUN_OPTIONS, STORE_OPTIONS, type RunOptions, type StoreOptions } from '../run-options.js';
import { TRANSPORT_SETTINGS, type TransportSettings } from './settings.js';

export interface TransportOptions extends TransportSettings, RunOptions, StoreOptions, ReadingOptions {
  /** In place of `cost`: a row for each source point and a column for each target point. */
  costMatrix?: NumberSource;
  /** In place of `mass`: one for each point. A side without them has equal masses that add up to 1. */
  sourceMasses?: ArrayLike<number>;
  targetMasses?: ArrayLike<number>;
}

export const numberArray = satisfying<ArrayLike<number>>(
  'an array of numbers',
  (given) => Array.isArray(given) || ArrayBuffer.isView(given),
);

export const TRANSPORT_OPTIONS = {
  ...READING_OPTIONS,
  ...TRANSPORT_SETTINGS,
  ...inGroup('Problem', {
    costMatrix: {
      kind: unchecked<NumberSource>('a source of numbers'),
      flag: '<file>',
      help: 'the costs themselves, a row for each source point',
    },
    sourceMasses: { kind: numberArray, help: 'in place of mass, one for each source point' },
    targetMasses: { kind: numberArray, help: 'in place of mass, one for each target point' },
  }),
  ...STORE_OPTIONS,
  ...RUN_OPTIONS,
} satisfies Declarations<Omit<TransportOptions, 'onRecord'>>;
