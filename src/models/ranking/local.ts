/** Recommends in this thread, from a model file that is in memory. */
import { InputError } from '../../errors.js';
import { itemListsInBytes } from '../../formats/model-file.js';
import type { ModelIndex } from '../../formats/model-layout.js';
import { textAt } from '../../formats/texts.js';
import type { StackArguments } from '../../kernels/factors.js';
import { defaultKernels, kernelsNamed } from '../../kernels/index.js';
import type { Reals } from '../../kernels/kernels.js';
import { allocatePlain } from '../../kernels/typed-arrays.js';
import { answer, type Recommender } from '../../ranking/answers.js';
import { indexItems, type ItemIndex } from '../../ranking/best.js';
import { gramOfItems } from '../../ranking/fold-in.js';
import { Directory, type Recommendation, type RecommendRequest, type Warn } from './requests.js';

export function localRecommender(index: ModelIndex, contents: () => { bytes: Uint8Array; weights: Reals }) {
  const { header } = index;
  const directory = new Directory(header);
  const [{ ranking }, { bytes, weights }] = [directory.model, contents()];
  const { starts, items } = itemListsInBytes(bytes, index);
  const [stack, kernels] = [
    [[weights], header.features + 1, header.stride] as StackArguments,
    kernelsNamed(defaultKernels()),
  ];
  const made: { index?: ItemIndex; gram?: Float64Array } = {};
  const recommender: Recommender = {
    stack,
    ranking,
    kernels,
    allocate: allocatePlain,
    index: () => (made.index ??= indexItems(stack, ranking, allocatePlain)),
    gram: () => (made.gram ??= gramOfItems(kernels, stack, ranking)),
  };
  return (request: RecommendRequest, warn: Warn): Recommendation[] => {
    if ((request.user ?? request.items ?? request.similar) === undefined)
      throw new InputError('give a user, the items of a new user, or an item to find similar ones to');
    if (Array.isArray(request.user))
      throw new InputError('a model gives one list at a time, so give one user');
    const { question, users } = directory.read(request, warn);
    if (!users) return directory.named(request.similar ?? '', answer(recommender, question)[0]);
    const own = items.subarray(starts[users[0]], starts[users[0] + 1]);
    const had = { starts: Uint32Array.of(0, own.length), items: own };
    const [best] = answer(recommender, { ...question, about: users, had });
    return directory.named(textAt(directory.model.users, users[0]), best);
  };
}
