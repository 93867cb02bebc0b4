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
INLINE uint32_t code_at(Arg codes, size_t row) {
  WITH_CODES(own, codes, return own ? own[row] : 0);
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
  if (set->count == set->room) return;
  size_t place = (bits_of(value) ^ bits_of(value) >> 32) * 0x9e3779b97f4a7c15 >> 40 & set->mask;
  for (; set->table[place]; place = (place + 1) & set->mask)
    if (set->values[set->table[place] - 1] == value) return;
  set->values[set->count] = value;
  set->table[place] = ++set->count;
}

enum { EXPONENTS = 2048, PART_BITS = 44 };

/* The sum is exact, since the significands of each exponent are added up as whole numbers. */
INLINE void add_to(Totals *totals, __int128 *sums, Distinct *set, double value, int64_t times) {
  uint64_t bits = bits_of(value), exponent = bits >> 52 & (EXPONENTS - 1);
  int64_t significand = (bits & (((uint64_t)1 << 52) - 1)) | (uint64_t)(exponent > 0) << 52, sign = (int64_t)bits >> 63;
  sums[exponent] += (__int128)((significand ^ sign) - sign) * times;
  totals->least = value < totals->least ? value : totals->least;
  totals->most = value > totals->most ? value : totals->most;
  if (!totals->fractions && fabs(value) < 0x1p52 && (double)(int64_t)value != value) totals->fractions = 1;
  keep_distinct(set, value);
}

/* (numbers, codes, totals, distinct, parts) */
static const char *tally(const Arg *args) {
  size_t rows = args[0].length, count = 0, size = 64, parts = 0;
  REQUIRE(are_numbers(args[0], rows) && are_codes(args[1], rows) && rows < UINT32_MAX);
  REQUIRE(args[2].length * 8 == sizeof(Totals) && args[3].length < 1 << 20 && args[4].length >= 2 * EXPONENTS);
  while (size < 4 * args[3].length) size *= 2;
  Distinct set = {args[3].data, calloc(size, sizeof(uint32_t)), 0, args[3].length, size - 1};
  REQUIRE(set.table);
  __int128 sums[EXPONENTS] = {0};
  Totals totals = {.least = INFINITY, .most = -INFINITY};
  if (args[0].type == U8 && args[1].type == ABSENT) {
    /* Four tables, so that a run of one value does not wait on one counter. */
    uint32_t times[4][256] = {0};
    for (const uint8_t *bytes = args[0].data; count < rows; count++) times[count & 3][bytes[count]]++;
    for (int value = 0; value < 256; value++) {
      int64_t all = (int64_t)times[0][value] + times[1][value] + times[2][value] + times[3][value];
      if (all) add_to(&totals, sums, &set, value, all);
    }
  } else {
    WITH_NUMBERS(numbers, args[0], for (size_t row = 0; row < rows; row++)
      if (!code_at(args[1], row)) count++, add_to(&totals, sums, &set, numbers[row], 1));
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
    uint8_t found[64];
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
