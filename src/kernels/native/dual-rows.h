/* The rows of a whole grid, taken in any order, a block of features at a time. src/kernels/dual.ts describes the arguments. */
#pragma once
#include "losses.h"

typedef struct {
  double target, weight, slope, reach, along, conjugate, change;
} DualRow;

typedef struct {
  double reach, offset, stiffness, balance, gap, value;
} DualState;

typedef struct {
  const Arg *arrays;
  const int32_t *origins;
  const uint32_t *places;
  size_t blocks, rows;
  DualRow *row;
  DualState *state;
  double *weights;
  const double *reaches;
} Dual;

/* What one strip has of one row. */
typedef struct {
  const void *columns, *values;
  const uint32_t *column_map;
  Type layout, type;
  size_t length;
  ptrdiff_t origin;
} Run;

enum { MOST_FETCHED = 256 };
static const size_t NO_ROW = -1;

/* (arrays, origins, places, rows, state, weights, reaches) */
static const char *read_dual(const Arg *args, Dual *d) {
  size_t strips = args[0].length / 4, rows = args[3].length * sizeof(double) / sizeof(DualRow);
  *d = (Dual){args[0].data, args[1].data, args[2].data, rows ? args[2].length / rows : 0, rows,
              args[3].data, args[4].data, args[5].data, args[6].data};
  REQUIRE(args[0].length == 4 * strips && args[1].length == 3 * strips && args[2].length == rows * d->blocks);
  REQUIRE(args[4].length * sizeof(double) == sizeof(DualState));
  REQUIRE(args[6].type == ABSENT || args[6].length == args[5].length);
  for (size_t s = 0; s < strips; s++) {
    const Arg *starts = d->arrays + 4 * s, *columns = starts + 1, *values = starts + 2, *column_map = starts + 3;
    const uint32_t *at = starts->data;
    int64_t origin = d->origins[3 * s + 1], width = d->origins[3 * s + 2];
    REQUIRE(starts->type == U32 && starts->length > 0 && width > 0 && origin >= -1);
    size_t end = at[starts->length - 1];
    REQUIRE(columns->type == ABSENT ? end - at[0] == (starts->length - 1) * (width - 1)
                                    : (columns->type == U16 || columns->type == U32) && columns->length >= end);
    REQUIRE(values->type == ABSENT || ((values->type == F32 || values->type == F64) && values->length == end - at[0]));
    REQUIRE(column_map->type == ABSENT || (column_map->type == U32 && column_map->length == (size_t)width));
    int64_t last = column_map->type == ABSENT ? width - 1 : ((const uint32_t *)column_map->data)[width - 1];
    REQUIRE(origin + last < (int64_t)args[5].length);
  }
  return NULL;
}

INLINE const uint32_t *start_of(const Dual *d, size_t row, size_t block) {
  size_t strip = d->places[row * d->blocks + block];
  return (const uint32_t *)d->arrays[4 * strip].data + (row - d->origins[3 * strip]);
}

INLINE Run run_of(const Dual *d, size_t row, size_t block) {
  if (row == NO_ROW) return (Run){0};
  size_t strip = d->places[row * d->blocks + block];
  const Arg *a = d->arrays + 4 * strip;
  const uint32_t *at = start_of(d, row, block), first = *(const uint32_t *)a->data;
  return (Run){a[1].data ? (const char *)a[1].data + at[0] * size_of(a[1].type) : NULL,
               a[2].data ? (const char *)a[2].data + (at[0] - first) * size_of(a[2].type) : NULL,
               a[3].data, a[1].type, a[2].type, at[1] - at[0], d->origins[3 * strip + 1]};
}

INLINE size_t feature_at(Run r, Type layout, int mapped, size_t k) {
  size_t column = layout == U16 ? ((const uint16_t *)r.columns)[k] : layout == U32 ? ((const uint32_t *)r.columns)[k] : k + 1;
  return r.origin + (mapped ? r.column_map[column] : column);
}

/* Calls `body`, compiled once for each way of storing a run. */
#define RUN_TYPES(body, r, ...) \
  (r.type == F64 ? body(r, F64, __VA_ARGS__) : r.type == F32 ? body(r, F32, __VA_ARGS__) : body(r, ABSENT, __VA_ARGS__))
#define RUN_LAYOUTS(body, r, ...)                            \
  (r.layout == U16   ? RUN_TYPES(body, r, U16, __VA_ARGS__) \
   : r.layout == U32 ? RUN_TYPES(body, r, U32, __VA_ARGS__) \
                     : RUN_TYPES(body, r, ABSENT, __VA_ARGS__))
#define ON_RUN(body, r, ...) (r.column_map ? RUN_LAYOUTS(body, r, 1, __VA_ARGS__) : RUN_LAYOUTS(body, r, 0, __VA_ARGS__))

/* Rows come in any order, so each would wait for memory twice: for its entries, and for their weights. Asked for all at
 * once, those would only queue up. So a product asks bit by bit for the entries of a later run. */
INLINE void fetch_entries(Run r, size_t k) {
  if (r.columns) __builtin_prefetch((const char *)r.columns + k * size_of(r.layout), 0, 2);
  if (r.values) __builtin_prefetch((const char *)r.values + k * size_of(r.type), 0, 2);
}

INLINE double run_dot(Run r, Type type, Type layout, int mapped, const double *w, Run later) {
  double sums[4] = {0};
  size_t k = 0, asked = 0, wanted = later.length ? later.length + 8 : 0;
  for (; k + 4 <= r.length; k += 4) {
    if (asked < wanted) fetch_entries(later, asked), asked += 8;
#pragma GCC unroll 4
    for (size_t l = 0; l < 4; l++)
      sums[l] = MADD(real_at(r.values, type, k + l), w[feature_at(r, layout, mapped, k + l)], sums[l]);
  }
  for (; k < r.length; k++) sums[0] = MADD(real_at(r.values, type, k), w[feature_at(r, layout, mapped, k)], sums[0]);
  for (; asked < smaller(wanted, MOST_FETCHED); asked += 8) fetch_entries(later, asked);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

INLINE void run_fetch(Run r, __attribute__((unused)) Type type, Type layout, int mapped, const double *w) {
  if (layout == ABSENT || mapped) return;
#pragma GCC unroll 4
  for (size_t k = 0; k < r.length; k++) __builtin_prefetch(w + feature_at(r, layout, mapped, k), 0, 2);
}

INLINE void run_add(Run r, Type type, Type layout, int mapped, double factor, const double *reaches, double *w) {
#pragma GCC unroll 4
  for (size_t k = 0; k < r.length; k++) {
    size_t j = feature_at(r, layout, mapped, k);
    double x = real_at(r.values, type, k);
    w[j] = MADD(reaches ? x * reaches[j] : x, factor, w[j]);
  }
}

/* Two sums take the entries in turn. */
INLINE double run_squares(Run r, Type type, Type layout, int mapped, const double *reaches) {
  double sums[2] = {0};
  for (size_t k = 0; k < r.length; k++) {
    double x = real_at(r.values, type, k), swapped = sums[1];
    sums[1] = MADD(x, reaches ? x * reaches[feature_at(r, layout, mapped, k)] : x, sums[0]);
    sums[0] = swapped;
  }
  return sums[0] + sums[1];
}

static double block_dot(const Dual *d, size_t row, size_t block, const double *w, size_t later) {
  Run r = run_of(d, row, block), ahead = run_of(d, later, block);
  return ON_RUN(run_dot, r, w, ahead);
}

static void block_add(const Dual *d, size_t row, size_t block, double factor) {
  Run r = run_of(d, row, block);
  ON_RUN(run_add, r, factor, d->reaches, d->weights);
}

INLINE void block_fetch(const Dual *d, size_t row, size_t block) {
  Run r = run_of(d, row, block);
  ON_RUN(run_fetch, r, d->weights);
}

static double block_squares(const Dual *d, size_t row, size_t block) {
  Run r = run_of(d, row, block);
  return ON_RUN(run_squares, r, d->reaches);
}
