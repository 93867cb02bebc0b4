/** Vectors on their way into and out of blocks. */
import * as v from 'valibot';
import { bytesOf } from '../../src/kernels/typed-arrays.js';
import { decodePiece } from '../../src/formats/model-layout.js';
import { realsOf, type Reals } from '../../src/kernels/kernels.js';
import {
  bytesOfSource,
  Count,
  handler,
  partOf,
  Source,
  ValueName,
  type MessageOf,
  type Self,
} from '../../src/runtime/actor.js';
import { extentOf, Precision, Shape, ModelPieces } from '../schemas.js';
import { allocatePart } from './arithmetic.js';

/** Elements [from, to) of this block's part. */
export const read = handler({
  schema: v.object({ type: v.literal('read'), vector: ValueName, from: Count, to: Count }),
  needs: ({ vector }, { index }) => partOf<Reals>(vector, index),
  effort: () => 0,
  run: ({ from, to }, part) => part.subarray(from, to),
});
export type Read = MessageOf<typeof read>;

/** A vector whose source is its raw numbers. */
export const load = handler({
  schema: v.object({ type: v.literal('load'), shape: Shape, source: Source }),
  needs({ shape, source }, { group, index }) {
    const [first, count] = extentOf(shape, group.size, index);
    const size = realsOf(shape.precision).BYTES_PER_ELEMENT;
    return bytesOfSource(source, first * size, (first + count) * size);
  },
  run({ shape }, bytes, tools) {
    const out = allocatePart(shape, tools);
    bytesOf(out).set(bytes);
    return out;
  },
});
export type Load = MessageOf<typeof load>;

/** A vector that begins with a few given numbers, all in its first block, and goes on with zeros. */
export const begin = handler({
  schema: v.object({ type: v.literal('begin'), shape: Shape, values: v.instance(Float64Array) }),
  needs: () => null,
  run({ shape, values }, _, tools) {
    const out = allocatePart(shape, tools).fill(0);
    if (tools.index === 0) out.set(values);
    return out;
  },
});
export type Begin = MessageOf<typeof begin>;

const LoadModel = v.object({
  type: v.literal('load-model'),
  shape: Shape,
  source: Source,
  stored: Precision,
  pieces: ModelPieces,
});
export type LoadModel = v.InferOutput<typeof LoadModel>;

function piecesFor({ shape, pieces }: LoadModel, { group, index }: Self) {
  const [first, count] = extentOf(shape, group.size, index);
  return pieces.filter((piece) => piece.first < first + count && piece.first + piece.length > first);
}

/** A model file's weights, cut short or padded with zeros to the shape. */
export const loadModel = handler({
  schema: LoadModel,
  needs: (message, self) =>
    piecesFor(message, self).map(({ start, end }) => bytesOfSource(message.source, start, end)),
  run(message, encoded, tools) {
    const out = allocatePart(message.shape, tools).fill(0);
    const [first] = extentOf(message.shape, tools.group.size, tools.index);
    piecesFor(message, tools).forEach((piece, i) => {
      const at = piece.first - first;
      out.set(
        decodePiece(encoded[i], message.stored).subarray(Math.max(0, -at), out.length - at),
        Math.max(0, at),
      );
    });
    return out;
  },
});
