/** What every shard needs of the driver, such as a column's levels. It crosses the bus once for each host. */
import * as v from 'valibot';
import { unpack } from '../../src/formats/packed.js';
import { indexed, slotsFor, type Texts } from '../../src/formats/texts.js';
import { concatenated } from '../../src/kernels/arrays.js';
import type { Allocate } from '../../src/kernels/typed-arrays.js';
import { bytesOfSource, handler, Source, type MessageOf } from '../../src/runtime/actor.js';

const READ_BYTES = 256 << 20;

function withIndexedTexts(data: unknown, allocate: Allocate): unknown {
  if (typeof data !== 'object' || data === null || ArrayBuffer.isView(data)) return data;
  if (Array.isArray(data)) return data.map((each) => withIndexedTexts(each, allocate));
  if ('ends' in data)
    return indexed(data as Texts, allocate(Uint32Array, slotsFor((data as Texts).ends.length)).fill(0));
  return Object.fromEntries(
    Object.entries(data).map(([key, each]) => [key, withIndexedTexts(each, allocate)]),
  );
}

/** The source is packed data. All texts in it get an index. */
export const holdSchema = handler({
  schema: v.object({ type: v.literal('hold-schema'), source: Source }),
  needs: ({ source }) =>
    Array.from({ length: Math.ceil(source.size / READ_BYTES) }, (_, k) =>
      bytesOfSource(source, k * READ_BYTES, Math.min(source.size, (k + 1) * READ_BYTES)),
    ),
  effort: (_, bytes) => 8 * bytes,
  run(_, chunks, { allocate }) {
    return withIndexedTexts(unpack(concatenated(Uint8Array, chunks, allocate)), allocate);
  },
});
export type HoldSchema = MessageOf<typeof holdSchema>;
