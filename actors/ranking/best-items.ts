/** Scores items for some users, and keeps the best of those that each did not have. */
import * as v from 'valibot';
import { firstAtLeast } from '../../src/kernels/arrays.js';
import type { Reals } from '../../src/kernels/kernels.js';
import { answer, listOf, Lists, Question } from '../../src/ranking/answers.js';
import { indexItems, type ItemIndex } from '../../src/ranking/best.js';
import { gramOfItems } from '../../src/ranking/fold-in.js';
import { Ranking } from '../../src/ranking/sides.js';
import { Count, handler, partOf, ValueName, type MessageOf, type Tools } from '../../src/runtime/actor.js';
import { partsWith, Stack, stackArguments, type RowRange } from './rows.js';

const Weights = { stack: Stack, ranking: Ranking };
/** With the intercept's. */
const rowsOfItems = ({ firstItem, items }: Ranking): RowRange[] => [
  [0, 1],
  [firstItem, firstItem + items],
];

const makeIndex = handler({
  schema: v.object({ type: v.literal('index-items'), ...Weights }),
  needs: ({ stack, ranking }) => partsWith(stack, ...rowsOfItems(ranking)),
  effort: (_, bytes) => 8 * bytes,
  run: ({ stack, ranking }, parts, { allocate }) =>
    indexItems(stackArguments(stack, parts), ranking, allocate),
});
export type IndexItems = MessageOf<typeof makeIndex>;

const Query = v.object({ ...Weights, index: ValueName, question: Question });
export type Query = v.InferOutput<typeof Query>;

function inputsOf({ stack, ranking, index, question: { about } }: Query) {
  const { firstUser } = ranking;
  const spans: RowRange[] =
    typeof about === 'string'
      ? [[0, stack.shape.length]]
      : [[firstUser + about[0], firstUser + about[about.length - 1] + 1]];
  return { parts: partsWith(stack, ...spans), index: partOf<ItemIndex>(index, 0) };
}

function bestFor(
  query: Query,
  { parts, index }: { parts: (Reals | null)[]; index: ItemIndex },
  { kernels, allocate }: Tools,
) {
  const [stack, { ranking, question }] = [stackArguments(query.stack, parts), query];
  const gram = () => gramOfItems(kernels, stack, ranking);
  return answer({ stack, ranking, index: () => index, gram, kernels, allocate }, question);
}

const effort = ({ query: { question, ranking, stack } }: { query: Query }) =>
  question.had.starts.length * ranking.items * stack.shape.stride;

const bestItems = handler({
  schema: v.object({ type: v.literal('best-items'), query: Query }),
  needs: ({ query }) => inputsOf(query),
  effort,
  run: ({ query }, inputs, tools) => bestFor(query, inputs, tools),
});
export type BestItems = MessageOf<typeof bestItems>;

/** For each length of list, sums over the askers: the items that they wanted in it, their recall and their NDCG. */
const judgeLists = handler({
  schema: v.object({ type: v.literal('judge-lists'), query: Query, wanted: Lists, lengths: v.array(Count) }),
  needs: ({ query }) => inputsOf(query),
  effort,
  run({ query, wanted, lengths }, inputs, tools) {
    const totals = new Float64Array(3 * lengths.length);
    bestFor(query, inputs, tools).forEach(({ items }, asker) => {
      const own = listOf(wanted, asker);
      lengths.forEach((length, k) => {
        let [hits, gain, ideal] = [0, 0, 0];
        for (let place = 0; place < Math.min(length, own.length); place++) ideal += 1 / Math.log2(place + 2);
        items.slice(0, length).forEach((item, place) => {
          if (own[firstAtLeast(own, item)] === item)
            [hits, gain] = [hits + 1, gain + 1 / Math.log2(place + 2)];
        });
        [hits, hits / own.length, gain / ideal].forEach((term, figure) => (totals[3 * k + figure] += term));
      });
    });
    return totals;
  },
});
export type JudgeLists = MessageOf<typeof judgeLists>;

export const recommendHandlers = [makeIndex, bestItems, judgeLists];
