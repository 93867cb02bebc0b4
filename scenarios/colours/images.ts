/** Images as rows of colours in the unit cube. */
import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import jpeg from 'jpeg-js';
import { PNG } from 'pngjs';
import { fileCause, messageOf } from '../../src/errors.js';
import { uniform } from '../../src/kernels/random.js';
import { UsageError } from '../options.js';

export interface Image {
  name: string;
  width: number;
  height: number;
  /** Red, green and blue, row by row. */
  colours: ArrayLike<number>[];
}

const PYTHONS = ['python3', '/usr/bin/python3'];
const FIND_SKLEARN =
  'import importlib.util as u; print(u.find_spec("sklearn").submodule_search_locations[0])';
const SAMPLES = {
  'china.jpg': 'china.jpg, by danielbuechele (CC BY 2.0)',
  'flower.jpg': 'flower.jpg, by vultilion (CC BY 2.0)',
};

/** Transparency is ignored. */
export async function readImage(path: string, name = basename(path)): Promise<Image> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new UsageError(`cannot read ${path}: ${fileCause(error)}`);
  });
  try {
    const { width, height, data } =
      bytes.toString('latin1', 1, 4) === 'PNG' ? PNG.sync.read(bytes) : jpeg.decode(bytes);
    const colours = Array.from({ length: width * height }, (_, i) =>
      [0, 1, 2].map((k) => data[4 * i + k] / 255),
    );
    return { name, width, height, colours };
  } catch (error) {
    throw new UsageError(`${path} cannot be read as a JPEG or PNG image: ${messageOf(error)}`);
  }
}

export function pngOf({ width, height, colours }: Image): Buffer {
  const png = new PNG({ width, height });
  png.data.fill(255);
  colours.forEach((colour, i) =>
    [0, 1, 2].forEach((k) => (png.data[4 * i + k] = Math.round(255 * colour[k]))),
  );
  return PNG.sync.write(png);
}

/** The nearest pixels on a coarser grid. */
export function shrunk(image: Image, scale: number): Image {
  const [width, height] = [image.width, image.height].map((side) => Math.ceil(side * scale));
  const colours = Array.from({ length: width * height }, (_, i) => {
    const [x, y] = [i % width, Math.floor(i / width)].map((place) => Math.floor(place / scale));
    return image.colours[y * image.width + x];
  });
  return { ...image, width, height, colours };
}

/** scikit-learn's two sample photographs, if it is installed. */
export async function samplePhotographs(): Promise<Image[] | undefined> {
  for (const python of PYTHONS) {
    const found = await promisify(execFile)(python, ['-c', FIND_SKLEARN]).catch(() => undefined);
    if (!found) continue;
    const directory = join(found.stdout.trim(), 'datasets', 'images');
    return Promise.all(
      Object.entries(SAMPLES).map(([file, credit]) => readImage(join(directory, file), credit)),
    );
  }
  return undefined;
}

/** Hills under a sky, each shaded between two colours. */
function drawn(name: string, seed: number, [sky, hills]: number[][][]): Image {
  const [width, height] = [480, 320];
  const colours = Array.from({ length: width * height }, (_, i) => {
    const [x, y] = [(i % width) / width, Math.floor(i / width) / height];
    const ridge = 0.55 + 0.1 * Math.sin(7 * x + seed) + 0.04 * Math.sin(23 * x * seed);
    const [[from, to], share] = y < ridge ? [sky, y / ridge] : [hills, (y - ridge) / (1 - ridge)];
    const shade = (k: number) => from[k] + share * (to[k] - from[k]) + 20 * x + 12 * uniform(seed, 3 * i + k);
    return [0, 1, 2].map((k) => Math.round(shade(k)) / 255);
  });
  return { name, width, height, colours };
}

// prettier-ignore
export const drawnLandscapes = () => [
  drawn('a drawn landscape at noon', 1, [[[40, 100, 200], [190, 210, 220]], [[90, 150, 70], [20, 60, 20]]]),
  drawn('a drawn landscape at dusk', 2, [[[60, 30, 110], [220, 130, 50]], [[90, 40, 50], [10, 5, 25]]]),
];
