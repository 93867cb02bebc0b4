/** Within `tolerance`, relative to the expected value or absolute if that is below 1. Arrays go element by element. */
export function near(t, actual, expected, tolerance, message = `near ${expected}`) {
  const [found, wanted] = [actual, expected].map((value) =>
    typeof value === 'number' ? [value] : [...value],
  );
  const close = (x, i) =>
    x === wanted[i] || Math.abs(x - wanted[i]) <= tolerance * Math.max(1, Math.abs(wanted[i]));
  const at = found.findIndex((x, i) => !close(x, i));
  const extra = { index: at, found: found[at], wanted: wanted[at], lengths: [found.length, wanted.length] };
  return t.ok(found.length === wanted.length && at < 0, message.slice(0, 100), extra);
}
