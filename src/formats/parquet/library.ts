/** The parts of hyparquet and fzstd that are used. A job with no Parquet loads none of them. */
import { readers } from '../../kernels/index.js';

async function load() {
  const modules = await Promise.all([
    import('hyparquet/src/metadata.js'),
    import('hyparquet/src/geoparquet.js'),
    import('hyparquet/src/column.js'),
    import('hyparquet/src/convert.js'),
    import('hyparquet/src/plain.js'),
    import('hyparquet/src/alp.js'),
    readers() ? undefined : import('fzstd'),
  ]);
  const [metadata, geo, { parquetHeader }, convert, { readPlain }, { alpDecode }, fzstd] = modules;
  return { ...metadata, ...geo, ...convert, parquetHeader, readPlain, alpDecode, fzstd };
}

/** Set by `loadLibrary`. */
export let library: Awaited<ReturnType<typeof load>>;
export const loadLibrary = async (): Promise<unknown> => (library ??= await load());
