/** `thalweg/predict`: a model from its bytes, wherever JavaScript runs. The build makes one file of it that imports nothing. */
import { sha256 } from '@noble/hashes/sha2';
import { InputError } from './errors.js';
import { indexing, LIBLINEAR_BEGINNING, weightsIn } from './formats/model-layout.js';
import { decoded } from './formats/texts.js';
import { Predictor } from './models/predictor.js';

export { InputError };
export type { Prediction } from './models/prediction.js';
export type { Predictor };

/** Checks the contents of a model file. They may be changed afterwards. */
export function loadModel(contents: Uint8Array | ArrayBuffer): Predictor {
  const isBuffer = Object.prototype.toString.call(contents) === '[object ArrayBuffer]';
  if (!isBuffer && !ArrayBuffer.isView(contents))
    throw new InputError('loadModel takes the bytes of a model file, as a Uint8Array or an ArrayBuffer');
  const bytes = ArrayBuffer.isView(contents)
    ? new Uint8Array(contents.buffer, contents.byteOffset, contents.byteLength)
    : new Uint8Array(contents);
  if (LIBLINEAR_BEGINNING.test(decoded(bytes.subarray(0, 64))))
    throw new InputError(
      "this is a model of LIBLINEAR's; load it in Node with 'thalweg', and use the file that save() writes",
    );
  const steps = indexing('the model', bytes.length, sha256.create());
  let step = steps.next();
  while (!step.done) step = steps.next(bytes.slice(...step.value));
  const weights = weightsIn(bytes, step.value);
  return new Predictor(step.value.header, () => weights);
}
