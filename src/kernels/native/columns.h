/* Passes over typed columns. Their twins and their descriptions are in ../typescript/columns.ts. */
#include <math.h>
#include <stdlib.h>

#include "arithmetic.h"

/* Runs the statement with `name` pointing to the argument's elements in their own type, or else NULL. */
#define AS(T, name, arg, ...) { const T *name = (arg).data; __VA_ARGS__; }
#define WITH_NUMBERS(name, arg, ...)                          \
  if ((arg).type == U8) AS(uint8_t, name, arg, __VA_ARGS__)   \
  else if ((arg).type == F32) AS(float, name, arg, __VA_ARGS__) \
  else AS(double, name, arg, __VA_ARGS__)
#define WITH_CODES(name, arg, ...)                               \
  if ((arg).type == U8) AS(uint8_t, name, arg, __VA_ARGS__)      \
  else if ((arg).type == U16) AS(uint16_t, name, arg, __VA_ARGS__) \
  else AS(uint32_t, name, arg, __VA_ARGS__)

INLINE int are_numbers(Arg arg, size_t rows) {
  return arg.type == ABSENT || (arg.length == rows && (arg.type == U8 || arg.type == F32 || arg.type == F64));
}
INLINE int are_codes(Arg arg, size_t rows) {
  return arg.type == ABSENT || (arg.length == rows && (arg.type == U8 || arg.type == U16 || arg.type == U32));
}

/* (numbers, bytes an element) */
static const char *narrowest(const Arg *args) {
  enum { RUN = 256 };
  const double *numbers = args[0].data;
  REQUIRE(args[1].length == 1);
  size_t at = 0, length = args[0].length;
  uint64_t misfits = 0;
  /* Adding 2^52 leaves a whole number in the low bits. */
  for (; at < length && !misfits; at += RUN)
    for (size_t k = at, end = smaller(at + RUN, length); k < end; k++) {
      double shifted = numbers[k] + 0x1p52;
      misfits |= (bits_of(shifted) ^ bits_of(0x1p52)) >> 8 | (bits_of(shifted - 0x1p52) ^ bits_of(numbers[k]));
    }
  uint32_t bytes = misfits ? 4 : 1;
  for (at -= misfits ? RUN : 0, misfits = 0; at < length && !misfits; at += RUN)
    for (size_t k = at, end = smaller(at + RUN, length); k < end; k++)
      misfits |= bits_of((float)numbers[k]) ^ bits_of(numbers[k]);
  *(uint32_t *)args[1].data = misfits ? 8 : bytes;
  return NULL;
}

typedef struct {
  double count, least, most, fractions, distinct, parts;
} Totals;

typedef struct {
  double *values;
  uint32_t *table;
  size_t count, room, mask;
} Distinct;

INLINE void keep_distinct(Distinct *set, double value) {
  size_t place = (bits_of(value) ^ bits_of(value) >> 32) * 0x9e3779b97f4a7c15 >> 40 & set->mask;
  for (; set->table[place]; place = (place + 1) & set->mask)
    if (set->values[set->table[place] - 1] == value) return;
  set->values[set->count] = value;
  set->table[place] = ++set->count;
}

enum { EXPONENTS = 2048, PART_BITS = 44, RUN_BITS = 9, SIDE_BY_SIDE = 8 };

/* The sum is exact, since the significands of each exponent are added up as whole numbers. */
INLINE void add_exactly(__int128 *sums, double value) {
  uint64_t bits = bits_of(value), exponent = bits >> 52 & (EXPONENTS - 1);
  int64_t significand = (bits & (((uint64_t)1 << 52) - 1)) | (uint64_t)(exponent > 0) << 52, sign = (int64_t)bits >> 63;
  sums[exponent] += (significand ^ sign) - sign;
}

/* Of up to 2^RUN_BITS values, with room for SIDE_BY_SIDE more. Each is cut into a high and a low part of so few bits that
 * plain sums of those are exact. Only a run with bits left over is added a value at a time. */
static void tally_run(Totals *totals, __int128 *sums, Distinct *set, double *values, size_t count) {
  double least[SIDE_BY_SIDE], most[SIDE_BY_SIDE], highs[SIDE_BY_SIDE] = {0}, lows[SIDE_BY_SIDE] = {0};
  for (int lane = 0; lane < SIDE_BY_SIDE; lane++) values[count + lane] = least[lane] = most[lane] = values[0];
  for (size_t k = 0; k < count; k += SIDE_BY_SIDE)
    for (int lane = 0; lane < SIDE_BY_SIDE; lane++) {
      double value = values[k + lane];
      least[lane] = value < least[lane] ? value : least[lane], most[lane] = value > most[lane] ? value : most[lane];
    }
  double size = 0;
  for (int lane = 0; lane < SIDE_BY_SIDE; lane++) {
    totals->least = fmin(totals->least, least[lane]), totals->most = fmax(totals->most, most[lane]);
    size = fmax(size, fmax(-least[lane], most[lane]));
    values[count + lane] = 0;
  }
  int is_moderate = size > 0x1p-800 && size < 0x1p800;
  double high_cut = is_moderate ? ldexp(1.5, ilogb(size) + RUN_BITS + 2) : 0, low_cut = ldexp(high_cut, RUN_BITS - 51);
  uint64_t left_over = !is_moderate && size > 0;
  for (size_t k = 0; k < count; k += SIDE_BY_SIDE)
    for (int lane = 0; lane < SIDE_BY_SIDE; lane++) {
      double high = values[k + lane] + high_cut - high_cut, rest = values[k + lane] - high, low = rest + low_cut - low_cut;
      highs[lane] += high, lows[lane] += low, left_over |= bits_of(rest - low) << 1;
    }
  if (left_over) for (size_t k = 0; k < count; k++) add_exactly(sums, values[k]);
  else for (int lane = 0; lane < SIDE_BY_SIDE; lane++) add_exactly(sums, highs[lane]), add_exactly(sums, lows[lane]);
  for (size_t k = 0; k < count && !totals->fractions; k++)
    totals->fractions = fabs(values[k]) < 0x1p52 && (double)(int64_t)values[k] != values[k];
  for (size_t k = 0; k < count && set->count < set->room; k++) keep_distinct(set, values[k]);
}

/* Each different byte is tallied once, and its repeats are added to the sum. */
static void tally_bytes(Totals *totals, __int128 *sums, Distinct *set, const uint8_t *bytes, size_t count) {
  uint8_t most = 0, is_seen[256] = {0};
  uint64_t sum = 0;
  for (size_t first = 0; first < count; first += 1 << 16) {
    uint32_t some = 0;
    for (size_t k = first, end = smaller(count, first + (1 << 16)); k < end; k++) some += bytes[k], most = bytes[k] > most ? bytes[k] : most;
    sum += some;
  }
  if (most > 1) for (size_t k = 0; k < count; k++) is_seen[bytes[k]] = 1;
  else is_seen[0] = sum < count, is_seen[1] = most;
  double values[256 + SIDE_BY_SIDE];
  size_t different = 0;
  for (int value = 0; value < 256; value++)
    if (is_seen[value]) values[different++] = value, sum -= value;
  if (different) tally_run(totals, sums, set, values, different);
  add_exactly(sums, sum);
}

/* (numbers, codes, totals, distinct, parts) */
static const char *tally(const Arg *args) {
  size_t rows = args[0].length, count = 0, size = 1024, parts = 0;
  REQUIRE(are_numbers(args[0], rows) && are_codes(args[1], rows) && rows < UINT32_MAX);
  REQUIRE(args[2].length * 8 == sizeof(Totals) && args[3].length < 1 << 20 && args[4].length >= 2 * EXPONENTS);
  while (size < 8 * args[3].length) size *= 2;
  Distinct set = {args[3].data, calloc(size, sizeof(uint32_t)), 0, args[3].length, size - 1};
  REQUIRE(set.table);
  __int128 sums[EXPONENTS] = {0};
  Totals totals = {.least = INFINITY, .most = -INFINITY};
  if (args[0].type == U8 && args[1].type == ABSENT) tally_bytes(&totals, sums, &set, args[0].data, count = rows);
  else for (size_t first = 0; first < rows; first += 1 << RUN_BITS) {
    double values[(1 << RUN_BITS) + SIDE_BY_SIDE];
    size_t length = smaller(1 << RUN_BITS, rows - first), kept = args[1].type == ABSENT ? length : 0;
    WITH_NUMBERS(numbers, args[0], for (size_t k = 0; k < length; k++) values[k] = numbers[first + k]);
    WITH_CODES(codes, args[1], if (codes) for (size_t k = 0; k < length; k++) values[kept] = values[k], kept += !codes[first + k]);
    if (kept) tally_run(&totals, sums, &set, values, kept);
    count += kept;
  }
  double *out = args[4].data;
  for (int exponent = 0; exponent < EXPONENTS; exponent++) {
    if (!sums[exponent]) continue;
    int power = (exponent ? exponent : 1) - 1075;
    __int128 unit = (__int128)1 << PART_BITS;
    out[parts++] = ldexp((int64_t)(sums[exponent] % unit), power);
    out[parts++] = ldexp((int64_t)(sums[exponent] / unit), power + PART_BITS);
  }
  totals.count = count, totals.distinct = set.count, totals.parts = parts;
  *(Totals *)args[2].data = totals;
  free(set.table);
  return NULL;
}

/* (codes, counts) */
static const char *count_codes(const Arg *args) {
  uint32_t *counts = args[1].data;
  size_t rows = args[0].length, known = args[1].length;
  REQUIRE(are_codes(args[0], rows));
  WITH_CODES(codes, args[0], for (size_t row = 0; row < rows; row++) {
    REQUIRE(codes[row] < known);
    counts[codes[row]]++;
  });
  return NULL;
}

/* (numbers, codes, list starts, counts) */
static const char *count_entries(const Arg *args) {
  const uint32_t *lists = args[2].data;
  uint32_t *counts = args[3].data;
  size_t rows = args[3].length, known = args[2].length;
  REQUIRE(are_numbers(args[0], rows) && are_codes(args[1], rows));
  WITH_NUMBERS(numbers, args[0], if (numbers) for (size_t row = 0; row < rows; row++) counts[row] += numbers[row] != 0);
  WITH_CODES(codes, args[1], if (codes) for (size_t row = 0; row < rows; row++) {
    REQUIRE((size_t)codes[row] + 1 < known);
    counts[row] += lists[codes[row] + 1] - lists[codes[row]];
  });
  return NULL;
}

INLINE void put_entry(Arg columns, Arg values, size_t at, uint32_t index, double value) {
  if (columns.type == U16) ((uint16_t *)columns.data)[at] = index;
  else ((uint32_t *)columns.data)[at] = index;
  if (values.type == F32) ((float *)values.data)[at] = value;
  else if (values.type == F64) ((double *)values.data)[at] = value;
}

/* (numbers, codes, list starts, list indices, list values, index, next, columns, values) */
static const char *place_entries(const Arg *args) {
  const uint32_t *lists = args[2].data, *indices = args[3].data, index = args[5].number;
  const double *amounts = args[4].data;
  const Arg columns = args[7], values = args[8];
  uint32_t *next = args[6].data;
  size_t rows = args[6].length, known = args[2].length, listed = smaller(args[3].length, args[4].length);
  REQUIRE(are_numbers(args[0], rows) && are_codes(args[1], rows));
  REQUIRE(values.type == ABSENT || values.length == columns.length);
  WITH_NUMBERS(numbers, args[0], if (numbers) for (size_t first = 0; first < rows; first += 64) {
    /* The rows that have an entry are found first, where a branch for each could not be foreseen. */
    uint8_t found[64], any = args[0].type != U8 || rows - first < 64;
    if (!any) for (size_t k = 0; k < 64; k++) any |= (uint8_t)numbers[first + k];
    if (!any) continue;
    size_t count = 0;
    for (size_t k = 0, length = smaller(64, rows - first); k < length; k++) found[count] = k, count += numbers[first + k] != 0;
    for (size_t k = 0; k < count; k++) {
      size_t row = first + found[k];
      REQUIRE(next[row] < columns.length);
      put_entry(columns, values, next[row]++, index, numbers[row]);
    }
  });
  WITH_CODES(codes, args[1], if (codes) for (size_t row = 0; row < rows; row++) {
    REQUIRE((size_t)codes[row] + 1 < known);
    for (size_t k = lists[codes[row]], end = lists[codes[row] + 1]; k < end; k++) {
      REQUIRE(k < listed && next[row] < columns.length);
      put_entry(columns, values, next[row]++, indices[k], amounts[k]);
    }
  });
  return NULL;
}
