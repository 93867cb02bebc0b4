/* Coordinate descent on columns. src/kernels/primal.ts describes the arguments. */
#include "coordinates.h"
#include "crew.h"
#include "sparse.h"

typedef struct {
  double value, slope, centre, ridge, curvature, l1, lower, upper, heat;
} Unknown;

typedef struct {
  double centre, gain;
} Sweep;

typedef struct {
  const uint8_t *is_wanted;
  uint32_t *next, first_row;
  const Arg *rows, *values;
} Transpose;

/* A branch on each entry could not be foreseen, so the wanted ones of a stretch are listed first. Their places are then
 * asked for together, since each would wait for memory. */
INLINE void transpose_rows(Matrix m, Type layout, Type type, Transpose t) {
  size_t found[STRETCH], places[STRETCH];
  Arg rows = *t.rows, values = *t.values;
  for (size_t row = m.from; row < m.to; row++)
    for (size_t k = m.starts[row], end = m.starts[row + 1]; k < end;) {
      size_t count = 0;
      for (size_t last = smaller(end, k + STRETCH); k < last; k++) found[count] = k, count += t.is_wanted[COLUMN(k)];
      for (size_t f = 0; f < count; f++) {
        size_t at = places[f] = smaller(t.next[COLUMN(found[f])]++, rows.length - 1);
        __builtin_prefetch((char *)rows.data + at * size_of(rows.type), 1);
        __builtin_prefetch((char *)values.data + at * size_of(values.type), 1);
      }
      for (size_t f = 0; f < count; f++) {
        if (rows.type == U16) ((uint16_t *)rows.data)[places[f]] = t.first_row + row;
        else ((uint32_t *)rows.data)[places[f]] = t.first_row + row;
        set_real(values.data, values.type, places[f], VALUE(found[f]));
      }
    }
}

/* (...matrix, isWanted, next, firstRow, rows, values) */
static const char *transpose_some(const Arg *args) {
  READ_MATRIX(m);
  REQUIRE(args[4].length == m.width && args[5].length == m.width && args[7].length == args[8].length);
  if (args[7].length == 0) return NULL;
  FOR_LAYOUT(transpose_rows, (Transpose){args[4].data, args[5].data, args[6].number, &args[7], &args[8]})
  return NULL;
}

INLINE size_t row_at(const void *rows, Type layout, size_t k) {
  return layout == U16 ? ((const uint16_t *)rows)[k] : ((const uint32_t *)rows)[k];
}

/* A hand's share of the chosen columns, of which those before `done` are finished. They follow `before` entries. */
typedef struct {
  size_t from, done, to, before;
  const char *fault;
} Share;

/* Work on some ascending columns, each by itself. */
typedef struct {
  const Arg *args;
  const char *(*work)(const Arg *args, Matrix m, Share *share);
  Matrix matrix;
  size_t entries;
  Share shares[LARGEST_CREW];
} Chosen;

INLINE size_t length_of(const Matrix *m, size_t row) { return m->starts[row + 1] - m->starts[row]; }

/* (...columns, chosen) */
static const char *read_chosen(const Arg *args, Chosen *c) {
  READ_MATRIX(m);
  const uint32_t *chosen = args[4].data;
  *c = (Chosen){.args = args, .matrix = m};
  for (size_t j = 0; j < args[4].length; j++) {
    REQUIRE(chosen[j] < m.rows && (j == 0 || chosen[j] > chosen[j - 1]));
    c->entries += length_of(&m, chosen[j]);
  }
  return NULL;
}

/* The hands have about the same number of entries. */
static void work_on_share(void *job, size_t hand, size_t hands) {
  Chosen *c = job;
  const uint32_t *chosen = c->args[4].data;
  size_t count = c->args[4].length, j = 0, entries = 0;
  while (entries < c->entries * hand / hands) entries += length_of(&c->matrix, chosen[j++]);
  Share share = {.from = j, .done = j, .before = entries};
  while (hand + 1 < hands && entries < c->entries * (hand + 1) / hands) entries += length_of(&c->matrix, chosen[j++]);
  share.to = hand + 1 < hands ? j : count;
  share.fault = c->work(c->args, c->matrix, &share);
  c->shares[hand] = share;
}

INLINE void dot_chosen(Matrix m, Type layout, Type type, const Arg *args, Share *share) {
  const uint32_t *chosen = args[4].data;
  double *out = args[6].data;
  for (size_t j = share->done; j < share->to && chosen[j] < m.to; share->done = ++j)
    out[j] = row_product(m, layout, type, chosen[j], m.starts[chosen[j] + 1], args[5].data);
}

static const char *dot_share(const Arg *args, Matrix m, Share *share) {
  FOR_LAYOUT(dot_chosen, args, share)
  return NULL;
}

/* (...columns, chosen, vector, out, threads) */
static const char *dot_columns(const Arg *args) {
  Chosen c;
  const char *fault = read_chosen(args, &c);
  if (fault) return fault;
  REQUIRE(args[5].length == c.matrix.width && args[6].length == args[4].length);
  c.work = dot_share;
  work_together(args[7].number, 1, work_on_share, &c);
  return c.shares[0].fault;
}

/* A column keeps its slight rows if they have more than this share of its curvature. */
static const double MOST_SLIGHT = 0.1;

INLINE void weigh_chosen(Matrix m, Type layout, Type type, const Arg *args, Share *share) {
  const uint32_t *chosen = args[4].data;
  const double *factors = args[5].data, *roots = args[6].data;
  uint32_t *starts = args[7].data;
  void *restrict rows = args[8].data;
  float *restrict values = args[9].data;
  double *sums = args[10].data;
  for (size_t j = share->done; j < share->to && chosen[j] < m.to; share->done = ++j) {
    size_t row = chosen[j], first = m.starts[row], end = m.starts[row + 1], at;
    double along, squares, factor = factors[j], all = 0, mass = 0;
    for (int keeps_all = 0;; keeps_all = 1) {
      at = j == share->from ? share->before : starts[j], along = squares = all = mass = 0;
      for (size_t k = first; k < end; k++) {
        FETCH_AHEAD(k);
        size_t example = COLUMN(k);
        double root = fabs(roots[example]), a = values[at] = (float)(VALUE(k) * factor * root);
        if (layout == U16) ((uint16_t *)rows)[at] = example;
        else ((uint32_t *)rows)[at] = example;
        int is_kept = (keeps_all ? root : roots[example]) > 0;
        double kept = from_bits(bits_of(a) & -(uint64_t)is_kept);
        along += kept * root, squares += kept * a, all += a * a, mass += root * root, at += is_kept;
      }
      if (keeps_all || !(all - squares > MOST_SLIGHT * all)) break;
    }
    double size = all > 0 ? sqrt(all / mass) : INFINITY;
    for (size_t k = first; !(all > 0) && k < end; k++)
      if (VALUE(k) != 0 && fabs(VALUE(k) * factor) < size) size = fabs(VALUE(k) * factor);
    starts[j + 1] = at;
    sums[3 * j] = along, sums[3 * j + 1] = squares, sums[3 * j + 2] = size < INFINITY ? size : 1;
  }
}

static const char *weigh_share(const Arg *args, Matrix m, Share *share) {
  FOR_LAYOUT(weigh_chosen, args, share)
  return NULL;
}

/* (...columns, chosen, factors, roots, starts, rows, values, sums, threads) */
static const char *weigh_columns(const Arg *args) {
  Chosen c;
  const char *fault = read_chosen(args, &c);
  if (fault) return fault;
  size_t count = args[4].length;
  REQUIRE(args[5].length == count && args[6].length == c.matrix.width && args[7].length == count + 1);
  REQUIRE(args[8].type == args[1].type && args[9].type == F32 && args[10].length == 3 * count);
  REQUIRE(c.entries <= args[8].length && c.entries <= args[9].length);
  uint32_t *starts = args[7].data;
  starts[0] = 0;
  c.work = weigh_share;
  work_together(args[11].number, 1, work_on_share, &c);
  if (c.shares[0].fault) return c.shares[0].fault;
  /* Each hand has left room for the entries that those before it dropped. */
  for (const Share *share = c.shares + 1; share < c.shares + LARGEST_CREW; share++) {
    if (share->from == share->to) continue;
    size_t at = starts[share->from], kept = starts[share->to] - share->before;
    for (const Arg *out = args + 8; out <= args + 9; out++) {
      size_t size = size_of(out->type);
      memmove((char *)out->data + at * size, (char *)out->data + share->before * size, kept * size);
    }
    for (size_t j = share->from + 1; j <= share->to; j++) starts[j] -= share->before - at;
  }
  return NULL;
}

/* In entries. */
enum { SWEEP_AHEAD = 256 };

INLINE void fetch_entry(Matrix m, Type layout, size_t k) {
  __builtin_prefetch((const char *)m.columns + k * size_of(layout)), __builtin_prefetch((const float *)m.values + k);
}

INLINE void move_entry(Matrix m, Type layout, size_t k, double move, double *t) {
  size_t row = row_at(m.columns, layout, k);
  t[row] = MADD((double)((const float *)m.values)[k], move, t[row]);
}

INLINE void sweep_order(Matrix m, Type layout, const Arg *args) {
  const float *values = m.values;
  const uint32_t *order = args[7].data;
  Sweep *sweep = args[5].data;
  double *restrict t = args[6].data;
  sweep->gain = 0;
  for (size_t o = 0, count = args[7].length; o < count; o++) {
    Unknown *u = (Unknown *)args[4].data + order[o];
    size_t first = m.starts[order[o]], end = m.starts[order[o] + 1], k = first;
    if (o + 2 < count) {
      size_t soon = m.starts[order[o + 2]];
      __builtin_prefetch((Unknown *)args[4].data + order[o + 2]);
      fetch_entry(m, layout, soon), __builtin_prefetch(values + soon + 16);
    }
    double sums[8] = {0};
    for (; k + 8 <= end; k += 8) {
      fetch_entry(m, layout, k + SWEEP_AHEAD);
#pragma GCC unroll 8
      for (size_t l = 0; l < 8; l++) sums[l] = MADD((double)values[k + l], t[row_at(m.columns, layout, k + l)], sums[l]);
    }
    for (; k < end; k++) sums[0] = MADD((double)values[k], t[row_at(m.columns, layout, k)], sums[0]);
    double product = ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
    double slope = u->slope + (product - u->centre * sweep->centre) + u->ridge * u->value;
    double up = u->value - (slope + u->l1) / u->curvature, down = u->value - (slope - u->l1) / u->curvature;
    double best = up > 0 ? up : down < 0 ? down : 0;
    best = best < u->lower ? u->lower : best > u->upper ? u->upper : best;
    double move = best - u->value;
    double gain = u->curvature * move * move;
    u->heat = gain > 0.25 * u->heat ? gain : 0.25 * u->heat;
    if (move == 0) continue;
    u->value = best, sweep->centre += move * u->centre, sweep->gain += gain;
    /* This column is in the cache now, so memory is free to bring the next. */
    size_t next = m.starts[order[smaller(o + 1, count - 1)]];
    for (k = first; k + 8 <= end; k += 8) {
      fetch_entry(m, layout, next + (k - first));
#pragma GCC unroll 8
      for (size_t l = 0; l < 8; l++) move_entry(m, layout, k + l, move, t);
    }
    for (; k < end; k++) move_entry(m, layout, k, move, t);
  }
}

/* (...columns, unknowns, sweep, t, order) */
static const char *sweep_columns(const Arg *args) {
  READ_MATRIX(m);
  REQUIRE(args[2].type == F32 && args[4].length * sizeof(double) == m.rows * sizeof(Unknown));
  REQUIRE(args[5].length * sizeof(double) == sizeof(Sweep) && args[6].length == m.width);
  REQUIRE(all_within(args[7].data, args[7].length, 0, m.rows));
  m.values = args[2].data;
  if (args[1].type == U16) sweep_order(m, U16, args);
  else sweep_order(m, U32, args);
  return NULL;
}

/* (out, x, factor) */
static const char *add_multiple(const Arg *args) {
  REQUIRE(args[0].length == args[1].length);
  add_scaled(args[0].data, args[1].data, args[2].number, args[0].length);
  return NULL;
}
