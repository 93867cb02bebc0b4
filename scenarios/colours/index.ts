/** Gives one image the palette of another: each pixel takes the colour that optimal transport maps its own to. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { connect, transport } from '../../src/index.js';
import { sum } from '../../src/kernels/arrays.js';
import { markup } from '../../src/report/markup.js';
import { flagsOf, scaleOf, UsageError, wholeOf } from '../options.js';
import { withReport, type Report } from '../report.js';
import type { Scenario } from '../scenario.js';
import { drawnLandscapes, pngOf, readImage, samplePhotographs, shrunk, type Image } from './images.js';

/** A blur of about eight levels in 255. */
const EPSILON = 0.001;

async function imagesFor(paths: (string | undefined)[]): Promise<Image[]> {
  const given = paths.filter((path) => path !== undefined);
  if (given.length === 1) throw new UsageError('give both --source and --target, or neither');
  if (given.length === 2) return Promise.all(given.map((path) => readImage(path)));
  const photographs = await samplePhotographs();
  if (!photographs)
    console.error('note: scikit-learn is not installed, so two drawn images stand in for its photographs');
  return photographs ?? drawnLandscapes();
}

const meanColour = ({ colours }: Image) =>
  [0, 1, 2].map((k) => sum(colours.map((colour) => colour[k])) / colours.length);

const pictureOf = (image: Image) =>
  markup`<img alt="${image.name}" style="width: 100%" src="data:image/png;base64,${pngOf(image).toString('base64')}">`;

async function recolour(
  report: Report,
  [source, target]: Image[],
  out: string,
  workers?: number,
): Promise<void> {
  const cluster = await connect({ workers });
  const options = { epsilon: EPSILON, precision: 'f32', map: true } as const;
  const { summary, map = [] } = await transport(cluster, source.colours, target.colours, options).finally(
    () => cluster.close(),
  );
  const result = { ...source, name: 'the first image in the colours of the second', colours: map };
  await writeFile(join(out, 'recoloured.png'), pngOf(result));
  const { seconds, evaluations, marginalError, transportCost, digest } = summary;
  console.log(
    `${source.colours.length} and ${target.colours.length} pixels in ${seconds.total.toFixed(1)} s\ndigest ${digest}`,
  );

  const [wanted, found] = [target, result].map(meanColour);
  report.claim(summary.converged, 'the plan meets both palettes, to a marginal error of 1e-4');
  report.claim(
    found.every((level, k) => Math.abs(level - wanted[k]) < 0.5 / 255),
    "the result has the second image's mean colour",
  );
  for (const [heading, image] of [
    ['Before', source],
    ['After', result],
    ['The palette', target],
  ] as const)
    report.sections.push({ heading, blocks: [pictureOf(image), image.name], half: true });
  const figures: [string, string | number][] = [
    ['Pixels', source.colours.length],
    ['Pixels of the palette', target.colours.length],
    ['Seconds', seconds.total.toFixed(1)],
    ['Evaluations', evaluations],
    ['Marginal error', marginalError.toExponential(1)],
    ['Transport cost', transportCost.toPrecision(5)],
  ];
  report.sections.push({ heading: `Transport at ε = ${EPSILON}`, blocks: [{ figures }], half: true });
}

export const run: Scenario = async (args) => {
  const { source, target, scale, workers, out } = flagsOf('colours', args, [
    'source',
    'target',
    'scale',
    'workers',
  ]);
  const [share, processes] = [
    scaleOf(scale, 1),
    workers === undefined ? undefined : wholeOf('workers', workers),
  ];
  const images = (await imagesFor([source, target])).map((image) => shrunk(image, share));
  await withReport({ title: 'One image in the colours of another', out }, (report) =>
    recolour(report, images, out, processes),
  );
};
