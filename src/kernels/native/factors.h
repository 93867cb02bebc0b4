/* Work on the factors of users and items. src/kernels/factors.ts describes the arguments. */
#include <stdlib.h>

#include "cholesky.h"
#include "dense.h"

typedef struct {
  const Arg *parts;
  uint32_t length, size, longer, stride;
  Type type;
} Stack;

/* (parts, length, stride) */
static const char *read_stack(const Arg *args, Stack *s) {
  size_t count = args[0].length;
  REQUIRE(count > 0 && args[1].number >= 0 && args[1].number < 0x1p32 && args[2].number >= 1 && args[2].number < 0x1p20);
  uint32_t length = args[1].number;
  *s = (Stack){args[0].data, length, length / count, length % count, args[2].number, ABSENT};
  for (size_t p = 0; p < count; p++) {
    if (s->parts[p].length == 0) continue;
    REQUIRE(s->parts[p].length == (size_t)(s->size + (p < s->longer)) * s->stride);
    REQUIRE(s->type == ABSENT || s->type == s->parts[p].type);
    s->type = s->parts[p].type;
  }
  return NULL;
}

static const char *const NO_SUCH_ROW = "a row is not in the stack";

/* NULL if its part was left out. */
INLINE const void *row_in(const Stack *s, uint32_t row) {
  if (row >= s->length) return NULL;
  uint32_t first_short = s->longer * (s->size + 1);
  uint32_t p = row < first_short ? row / (s->size + 1) : (row - s->longer) / s->size;
  size_t within = row - p * s->size - smaller(p, s->longer);
  return s->parts[p].length ? (const char *)s->parts[p].data + within * s->stride * size_of(s->type) : NULL;
}

INLINE void fetch_row(const void *row, size_t bytes) {
  for (size_t at = 0; row && at < bytes + 63; at += 64) __builtin_prefetch((const char *)row + at, 0, 2);
}

enum { ROWS_AHEAD = 4, HELD_ROWS = 256, WIDE = 2 * DENSE_COLUMNS };

/* What solves for one row after another. Its vectors are padded with zeros to `width`. */
typedef struct {
  Stack stack;
  const uint32_t *others, *end;
  const float *strengths;
  double confidence;
  size_t rank, width;
  double *gram, *held, *x, *residual, *direction, *image;
} Solving;

INLINE void add_rows_at(int vectors, const double *rows, size_t width, const double *amounts, size_t count, double *out) {
  Doubles sum[2 * DENSE_VECTORS];
#pragma GCC unroll 16
  for (int v = 0; v < vectors; v++) sum[v] = ((Doubles *)out)[v];
  for (size_t j = 0; j < count; j++, rows += width) {
    Doubles amount = amounts[j] - (Doubles){0};
#pragma GCC unroll 16
    for (int v = 0; v < vectors; v++)
#ifdef FUSED
      sum[v] = (Doubles)VECTOR(fmadd, pd)(amount, ((const Doubles *)rows)[v], sum[v]);
#else
      sum[v] += amount * ((const Doubles *)rows)[v];
#endif
  }
#pragma GCC unroll 16
  for (int v = 0; v < vectors; v++) ((Doubles *)out)[v] = sum[v];
}

/* out += the sum of the rows times their amounts */
static void add_rows(const double *rows, size_t width, const double *amounts, size_t count, double *out) {
  size_t at = 0;
  for (; at + WIDE <= width; at += WIDE) add_rows_at(2 * DENSE_VECTORS, rows + at, width, amounts, count, out + at);
  if (at < width) add_rows_at(DENSE_VECTORS, rows + at, width, amounts, count, out + at);
}

INLINE double dot_of(double *a, const double *b, size_t n) {
  double dot;
  return dots_with(1, &a, b, n, &dot), dot;
}

/* Copies the factors of `count` entries side by side. */
static int copy_factors(const Solving *s, size_t first, size_t count) {
  for (size_t j = 0; j < count; j++) {
    const uint32_t *other = s->others + first + j;
    if (other + ROWS_AHEAD < s->end) fetch_row(row_in(&s->stack, other[ROWS_AHEAD]), s->stack.stride * size_of(s->stack.type));
    const void *row = row_in(&s->stack, *other);
    double *restrict to = s->held + j * s->width;
    if (!row) return 0;
    if (s->stack.type == F64) memcpy(to, (const double *)row + 1, s->rank * sizeof(double));
    else
      for (size_t k = 0; k < s->rank; k++) to[k] = ((const float *)row)[1 + k];
  }
  return 1;
}

/* out = A v for the row whose entries are [first, end). With `value`, it is A v - b, and that gets the row's loss at v. */
static int apply_system(const Solving *s, size_t first, size_t end, double *v, double *out, double *value) {
  memset(out, 0, s->width * sizeof(double));
  add_rows(s->gram, s->width, v, s->rank, out);
  if (value) *value = dot_of(v, out, s->width);
  for (size_t at = first; at < end; at += HELD_ROWS) {
    size_t count = smaller(HELD_ROWS, end - at), j = 0;
    if ((value || end - first > HELD_ROWS) && !copy_factors(s, at, count)) return 0;
    double amounts[HELD_ROWS], *rows[ROWS_AT_ONCE];
    for (; j + ROWS_AT_ONCE <= count; j += ROWS_AT_ONCE) {
      for (int r = 0; r < ROWS_AT_ONCE; r++) rows[r] = s->held + (j + r) * s->width;
      dots_with(ROWS_AT_ONCE, rows, v, s->width, amounts + j);
    }
    for (; j < count; j++) amounts[j] = dot_of(s->held + j * s->width, v, s->width);
    for (j = 0; j < count; j++) {
      double score = amounts[j], strength = s->strengths ? s->strengths[at + j] : 1;
      double extra = (s->confidence - 1) * strength, pull = value && strength > 0 ? 1 + extra : 0;
      amounts[j] = extra * score - pull;
      if (value) *value += (amounts[j] - pull) * score + pull;
    }
    add_rows(s->held, s->width, amounts, count, out);
  }
  return 1;
}

static int solve_row(const Solving *s, size_t first, size_t end, size_t steps, double *value, double *norm) {
  size_t n = s->width;
  double *restrict x = s->x, *restrict r = s->residual, *restrict p = s->direction, *restrict q = s->image;
  if (!apply_system(s, first, end, x, r, value)) return 0;
  double squares = dot_of(r, r, n), least = 0x1p-100 * squares;
  *norm = sqrt(squares);
  memcpy(p, r, n * sizeof(double));
  for (size_t step = 0; step < steps && squares > least; step++) {
    apply_system(s, first, end, p, q, NULL);
    double curvature = dot_of(p, q, n), length = squares / curvature, before = squares;
    if (!(curvature > 0)) break;
    for (size_t k = 0; k < n; k++) x[k] = MADD(-length, p[k], x[k]), r[k] = MADD(-length, q[k], r[k]);
    *value -= length * squares;
    squares = dot_of(r, r, n);
    for (size_t k = 0; k < n; k++) p[k] = MADD(squares / before, p[k], r[k]);
  }
  return 1;
}

/* (...stack, gram, starts, others, strengths, confidence, steps, own, norms, total) */
static const char *solve_factors(const Arg *args) {
  Solving s = {.others = args[5].data, .strengths = args[6].data, .confidence = args[7].number};
  const char *fault = read_stack(args, &s.stack);
  if (fault) return fault;
  const uint32_t *starts = args[4].data;
  size_t stride = s.stack.stride, rank = s.rank = stride - 1, rows = args[10].length;
  size_t width = s.width = (rank + DENSE_COLUMNS - 1) / DENSE_COLUMNS * DENSE_COLUMNS;
  REQUIRE(rank > 0 && args[3].length == rank * rank && args[4].length == rows + 1 && args[8].number >= 0);
  REQUIRE(args[6].type == ABSENT || (args[6].type == F32 && args[6].length == args[5].length));
  REQUIRE(args[9].length == rows * stride && args[11].length == 1);
  for (size_t row = 0; row < rows; row++) REQUIRE(starts[row] <= starts[row + 1] && starts[row + 1] <= args[5].length);
  size_t bytes = (rank + HELD_ROWS + 4) * width * sizeof(double);
  s.end = s.others + args[5].length, s.gram = aligned_alloc(64, bytes);
  REQUIRE(s.gram);
  memset(s.gram, 0, bytes);
  s.x = s.gram + rank * width, s.residual = s.x + width, s.direction = s.residual + width;
  s.image = s.direction + width, s.held = s.image + width;
  for (size_t k = 0; k < rank; k++) memcpy(s.gram + k * width, (double *)args[3].data + k * rank, rank * sizeof(double));
  double total = 0, value;
  for (size_t row = 0; row < rows && !fault; row++) {
    for (size_t k = 0; k < rank; k++) s.x[k] = real_at(args[9].data, args[9].type, row * stride + 1 + k);
    if (!solve_row(&s, starts[row], starts[row + 1], args[8].number, &value, (double *)args[10].data + row)) fault = NO_SUCH_ROW;
    for (size_t k = 0; k < rank; k++) set_real(args[9].data, args[9].type, row * stride + 1 + k, s.x[k]);
    total += value;
  }
  *(double *)args[11].data = total;
  free(s.gram);
  return fault;
}

INLINE double pair_score(const void *user, const void *item, Type type, size_t stride, double unit) {
  double lane[DOT_LANES] = {0}, rest = 0;
  size_t k = 1;
  for (; k + DOT_LANES <= stride; k += DOT_LANES)
#pragma GCC unroll 1
    for (int l = 0; l < DOT_LANES; l++) lane[l] = MADD(real_at(user, type, k + l), real_at(item, type, k + l), lane[l]);
  for (; k < stride; k++) rest = MADD(real_at(user, type, k), real_at(item, type, k), rest);
  double dot = (((lane[0] + lane[4]) + (lane[2] + lane[6])) + ((lane[1] + lane[5]) + (lane[3] + lane[7]))) + rest;
  return unit * MADD(unit, dot, real_at(user, type, 0) + real_at(item, type, 0));
}

/* (...stack, users, items, out, unit) */
static const char *pair_scores(const Arg *args) {
  Stack s;
  const char *fault = read_stack(args, &s);
  if (fault) return fault;
  const uint32_t *users = args[3].data, *items = args[4].data;
  double *out = args[5].data, unit = args[6].number;
  size_t count = args[5].length;
  REQUIRE(args[3].length == count && args[4].length == count);
  for (size_t j = 0; j < count; j++) {
    if (j + 2 * ROWS_AHEAD < count) fetch_row(row_in(&s, items[j + 2 * ROWS_AHEAD]), s.stride * size_of(s.type));
    const void *user = row_in(&s, users[j]), *item = row_in(&s, items[j]);
    if (!user || !item) return NO_SUCH_ROW;
    out[j] = s.type == F64 ? pair_score(user, item, F64, s.stride, unit) : pair_score(user, item, F32, s.stride, unit);
  }
  return NULL;
}

INLINE void add_slope(double *restrict out, double slope, const void *other, Type type, size_t stride, double unit) {
  out[0] += slope;
  slope *= unit;
  if (type == F64)
    for (size_t k = 1; k < stride; k++) out[k] = MADD(slope, ((const double *)other)[k], out[k]);
  else
    for (size_t k = 1; k < stride; k++) out[k] = MADD(slope, (double)((const float *)other)[k], out[k]);
}

/* (...stack, users, items, slopes, firstUser, ofUsers, firstItem, ofItems, unit) */
static const char *pair_gradient(const Arg *args) {
  Stack s;
  const char *fault = read_stack(args, &s);
  if (fault) return fault;
  const uint32_t *users = args[3].data, *items = args[4].data;
  const double *slopes = args[5].data;
  double *of_users = args[7].data, *of_items = args[9].data;
  size_t count = args[5].length, stride = s.stride, user_rows = args[7].length / stride, item_rows = args[9].length / stride;
  REQUIRE(args[3].length == count && args[4].length == count && args[6].number >= 0 && args[8].number >= 0);
  size_t first_user = args[6].number, first_item = args[8].number;
  for (size_t j = 0; j < count; j++) {
    if (j + ROWS_AHEAD < count && items[j + ROWS_AHEAD] - first_item < item_rows) {
      fetch_row(row_in(&s, items[j + ROWS_AHEAD]), stride * size_of(s.type));
      fetch_row(of_items + (items[j + ROWS_AHEAD] - first_item) * stride, stride * sizeof(double));
    }
    const void *user = row_in(&s, users[j]), *item = row_in(&s, items[j]);
    if (!user || !item || users[j] - first_user >= user_rows || items[j] - first_item >= item_rows) return NO_SUCH_ROW;
    add_slope(of_users + (users[j] - first_user) * stride, slopes[j], item, s.type, stride, args[10].number);
    add_slope(of_items + (items[j] - first_item) * stride, slopes[j], user, s.type, stride, args[10].number);
  }
  return NULL;
}
