/** Sizes as people write them. Every unit is a power of 1024. */
const UNITS = ['', 'k', 'm', 'g', 't'];

/** A number of bytes, or text such as `512M`, `1.5GB` or `2GiB`. Anything else gives NaN. */
export function parseBytes(size: number | string): number {
  const match = /^(\d+\.?\d*)\s*(?:([kmgt])i?)?b?$/.exec(String(size).trim().toLowerCase());
  return Math.floor(Number(match?.[1]) * 1024 ** UNITS.indexOf(match?.[2] ?? ''));
}

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${UNITS[power].toUpperCase()}iB`;
}
