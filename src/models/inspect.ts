import { readWeights } from '../formats/model-file.js';
import { spanOf } from '../formats/model-layout.js';
import { checkOptions } from '../options/check.js';
import { type Declarations } from '../options/declaration.js';
import { whole } from '../options/kinds.js';
import { coefficientsOf, type Coefficients } from './coefficients.js';
import { openModel, type Model, type OpenModel } from './model.js';
import { classNames, featureNamer, type Label } from './names.js';

export interface InspectOptions {
  /** How many weights to list. */
  top?: number;
}

export const INSPECT_OPTIONS = {
  top: { kind: whole(0, 1_000_000), flag: '<n>', help: 'how many weights to list', default: 20 },
} satisfies Declarations<InspectOptions>;

/** It has the table of coefficients if the model was trained with standard errors. */
export interface Inspection extends Partial<Coefficients> {
  loss: string;
  /** The label's column, if it was trained on a table. */
  label?: string;
  classes: Label[] | null;
  features: number;
  factors: number;
  precision: string;
  /** Of a ranking model. */
  users?: number;
  items?: number;
  /** How it was trained. */
  settings: Record<string, number | string | boolean>;
  /** One for each score. */
  intercept: number[];
  /** Factors count, and the intercept does not. */
  nonzeroWeights: number;
  /** Those that are not 0, by falling size. `class` is there if each class has its own weights. */
  largestWeights: { feature: string; class?: Label; weight: number }[];
  /** With factors: the features whose factors are longest. */
  largestFactors?: { feature: string; norm: number }[];
}

/** The values of largest size among many, the earlier of equals, in the memory of twice as many as are wanted. */
class Largest {
  private entries: [position: number, value: number][] = [];
  private bar = 0;

  constructor(private readonly count: number) {}

  add(position: number, value: number): void {
    if (Math.abs(value) > this.bar && this.entries.push([position, value]) > 2 * this.count)
      this.bar = Math.abs(this.sorted().at(-1)?.[1] ?? Infinity);
  }

  sorted() {
    return (this.entries = this.entries
      .sort(([, a], [, b]) => Math.abs(b) - Math.abs(a))
      .slice(0, this.count));
  }
}

async function inspectOpen({ input, index }: OpenModel, top: number): Promise<Inspection> {
  const { header } = index;
  const { loss, stride, factors, precision, settings, catalogue, table, inference } = header;
  const [classes, nameOf] = [classNames(header), featureNamer(header)];
  const outputs = stride - factors;
  const [weights, norms, intercept] = [new Largest(top), new Largest(top), [] as number[]];
  let [feature, place, squares, nonzeroWeights] = [-1, 0, 0, 0];
  const all: number[] = [];
  for await (const piece of readWeights(input, index)) {
    if (inference) all.push(...piece);
    for (const weight of piece) {
      if (feature < 0) intercept.push(weight);
      else if (weight !== 0) {
        nonzeroWeights++;
        if (place < outputs) weights.add(feature * outputs + place, weight);
        else squares += weight * weight;
      }
      if (++place < stride) continue;
      norms.add(feature++, Math.sqrt(squares));
      place = squares = 0;
    }
  }
  return {
    loss,
    ...(table && { label: table.label.name }),
    classes: classes && [...classes],
    features: spanOf(header),
    factors,
    precision,
    ...(catalogue && { users: catalogue.users.ends.length, items: catalogue.items.ends.length }),
    settings: { ...settings },
    intercept: intercept.slice(0, outputs),
    nonzeroWeights,
    largestWeights: weights.sorted().map(([position, weight]) => ({
      feature: nameOf(Math.floor(position / outputs)),
      ...(classes && outputs > 1 && { class: classes[position % outputs] }),
      weight,
    })),
    ...(inference && coefficientsOf(header, inference, all)),
    ...(factors > 0 && {
      largestFactors: norms.sorted().map(([position, norm]) => ({ feature: nameOf(position), norm })),
    }),
  };
}

/** A model's settings, and its largest weights by name. The weights are read a piece at a time. */
export async function inspect(model: Model | string, options: InspectOptions = {}): Promise<Inspection> {
  const { top = INSPECT_OPTIONS.top.default } = checkOptions(options, INSPECT_OPTIONS);
  const opened = await openModel(model);
  try {
    return await inspectOpen(opened, top);
  } finally {
    await opened.input.close();
  }
}
