/* Losses of a row's scores. */
#pragma once
#include <stdlib.h>

#include "arithmetic.h"

typedef struct {
  double value, slope, curvature;
} Terms;

typedef struct {
  double parameter, smoothing, scale;
} Shape;

/* In the order of the list in src/losses/index.ts. A loss is written as a function of one ROW, or of a whole TILE of
 * them, or as BOTH. Only those with the first can be solved a row at a time. */
#define EACH_LOSS(ROW, TILE, BOTH) \
  BOTH(logistic) ROW(squared_hinge) ROW(hinge) ROW(squared) ROW(quantile) TILE(poisson) TILE(gamma) TILE(tweedie) ROW(huber)

INLINE Terms logistic(double t, double s, __attribute__((unused)) Shape shape) {
  double margin = t * s, e = exponential(-fabs(margin)), p = 1 / (1 + e);
  return (Terms){(margin < 0 ? -margin : 0) + logarithm_1p(e), -t * (margin < 0 ? p : e * p), e * p * p};
}

INLINE Terms squared_hinge(double t, double s, __attribute__((unused)) Shape shape) {
  double gap = 1 - t * s;
  gap = gap < 0 ? 0 : gap;
  return (Terms){gap * gap, -2 * t * gap, gap > 0 ? 2 : 0};
}

INLINE Terms squared(double y, double s, __attribute__((unused)) Shape shape) {
  return (Terms){0.5 * (s - y) * (s - y), s - y, 1};
}

INLINE Terms huber(double y, double s, Shape shape) {
  double r = s - y, delta = shape.parameter, clipped = r > delta ? delta : r < -delta ? -delta : r;
  return (Terms){clipped * (r - 0.5 * clipped), clipped, fabs(r) <= delta ? 1 : 0};
}

/* The largest u r - smoothing u^2 / 2 over u in [q - 1, q], for r = y - s. */
INLINE Terms quantile(double y, double s, Shape shape) {
  double r = y - s, q = shape.parameter, free = r == 0 ? 0 : r / shape.smoothing;
  double u = free > q ? q : free < q - 1 ? q - 1 : free;
  int inside = (free < q) & (free > q - 1) & (shape.smoothing > 0);
  return (Terms){u * (r - 0.5 * shape.smoothing * u), -u, inside ? 1 / shape.smoothing : 0};
}

/* The quantile loss with q = 1 for t = 1, and q = 0 for t = -1. */
INLINE Terms hinge(double t, double s, Shape shape) { return quantile(t, s, (Shape){t > 0 ? 1 : 0, shape.smoothing}); }

typedef struct {
  double score[TILE], value[TILE], slope[TILE], curvature[TILE];
  /* Otherwise the values may be left out. */
  int has_values;
} LossTile;

#define DEFINE_TILE(name)                                                                          \
  static void name##_tile(const double *restrict y, size_t n, Shape shape, LossTile *restrict t) { \
    for (size_t i = 0; i < n; i++) {                                                               \
      Terms terms = name(y[i], t->score[i], shape);                                                \
      t->value[i] = terms.value, t->slope[i] = terms.slope, t->curvature[i] = terms.curvature;     \
    }                                                                                              \
  }
#define NOT_THIS(name)
EACH_LOSS(DEFINE_TILE, NOT_THIS, NOT_THIS)

/* ln(1 + exp(-ts)) = max(-ts, 0) + ln(1 + exp(-|ts|)), which is exact at any margin. In one loop, each row would be a
 * chain of operations too long for the processor to overlap with the next. */
static void logistic_tile(const double *restrict y, size_t n, __attribute__((unused)) Shape shape, LossTile *restrict t) {
  double e[TILE];
  for (size_t i = 0; i < n; i++) e[i] = -fabs(y[i] * t->score[i]);
  exponentials(e, n);
  for (size_t i = 0; i < n; i++) {
    double p = 1 / (1 + e[i]);
    t->slope[i] = -y[i] * (y[i] * t->score[i] < 0 ? p : e[i] * p), t->curvature[i] = e[i] * p * p;
  }
  if (!t->has_values) return;
  for (size_t i = 0; i < n; i++) t->value[i] = 1 + e[i];
  logarithms(t->value, n);
  for (size_t i = 0; i < n; i++) {
    double margin = y[i] * t->score[i], u = 1 + e[i];
    t->value[i] = (margin < 0 ? -margin : 0) + (t->value[i] + (e[i] - (u - 1)) / u);
  }
}

/* The deviances take each exponential and logarithm for the whole tile at once. A label of 0 counts as 1 in a logarithm. */
INLINE void fill_exponentials(double *restrict out, const double *x, double factor, size_t n) {
  for (size_t i = 0; i < n; i++) out[i] = factor * x[i];
  exponentials(out, n);
}

INLINE void log_labels(const double *restrict y, size_t n, LossTile *restrict t) {
  for (size_t i = 0; i < n; i++) t->value[i] = y[i] > 0 ? y[i] : 1;
  if (t->has_values) logarithms(t->value, n);
}

INLINE void put_scaled(LossTile *t, size_t i, Shape shape, Terms terms) {
  t->value[i] = shape.scale * terms.value, t->slope[i] = shape.scale * terms.slope, t->curvature[i] = shape.scale * terms.curvature;
}

static void poisson_tile(const double *restrict y, size_t n, Shape shape, LossTile *restrict t) {
  double mean[TILE];
  fill_exponentials(mean, t->score, 1, n), log_labels(y, n, t);
  for (size_t i = 0; i < n; i++)
    put_scaled(t, i, shape, (Terms){mean[i] - y[i] + y[i] * (t->value[i] - t->score[i]), mean[i] - y[i], mean[i]});
}

static void gamma_tile(const double *restrict y, size_t n, Shape shape, LossTile *restrict t) {
  double inverse[TILE];
  fill_exponentials(inverse, t->score, -1, n), log_labels(y, n, t);
  for (size_t i = 0; i < n; i++) {
    double ratio = y[i] * inverse[i];
    put_scaled(t, i, shape, (Terms){ratio - 1 + (t->score[i] - t->value[i]), 1 - ratio, ratio});
  }
}

static void tweedie_tile(const double *restrict y, size_t n, Shape shape, LossTile *restrict t) {
  double up = 2 - shape.parameter, down = shape.parameter - 1, rising[TILE], decay[TILE], level[TILE];
  fill_exponentials(rising, t->score, up, n), fill_exponentials(decay, t->score, -down, n);
  log_labels(y, n, t), fill_exponentials(level, t->value, up, n);
  for (size_t i = 0; i < n; i++) {
    double falling = y[i] > 0 ? y[i] * decay[i] : 0, own = y[i] > 0 ? level[i] : 0;
    put_scaled(t, i, shape, (Terms){rising[i] / up + (falling - own / up) / down, rising[i] - falling, up * rising[i] + down * falling});
  }
}

#define NUMBERED(name) LOSS_##name,
enum { EACH_LOSS(NUMBERED, NUMBERED, NUMBERED) LOSS_COUNT };

#define TILE_OF(name) name##_tile,
static void (*const LOSS_TILES[])(const double *, size_t, Shape, LossTile *) = {EACH_LOSS(TILE_OF, TILE_OF, TILE_OF)};

#define YES(name) 1,
#define NO(name) 0,
static const char HAS_TERMS[] = {EACH_LOSS(YES, NO, YES)};

/* For kernels that take one row at a time. What the caller does not use is not worked out. */
INLINE Terms terms_of(size_t which, double y, double s, Shape shape) {
#define CASE(name) \
  case LOSS_##name: return name(y, s, shape);
  switch (which) {
    EACH_LOSS(CASE, NOT_THIS, CASE)
    default: return (Terms){NAN, NAN, NAN};
  }
}

typedef struct {
  const double *targets, *weights, *scores, *direction;
  double step, *totals, *slopes, *curvatures;
  size_t length, stride;
} Rows;

/* (targets, weights, scores, direction, step, totals, slopes, curvatures), with one weight for each row. */
static const char *read_rows(const Arg *args, Rows *r) {
  size_t length = args[0].length, rows = args[1].length;
  *r = (Rows){args[0].data, args[1].data, args[2].data, args[3].data, args[4].number,
              args[5].data, args[6].data, args[7].data, length,       rows ? length / rows : 1};
  REQUIRE(r->stride > 0 && rows * r->stride == length && args[2].length == length && (args[5].type == ABSENT || args[5].length == 2));
  REQUIRE(args[3].type == ABSENT || args[3].length == length);
  REQUIRE(args[6].type == ABSENT || args[6].length == length);
  REQUIRE(args[7].type == ABSENT || args[7].length == length);
  return NULL;
}

INLINE void scores_at(const Rows *r, size_t at, size_t n, double *restrict out) {
  if (r->direction) for (size_t i = 0; i < n; i++) out[i] = MADD(r->direction[at + i], r->step, r->scores[at + i]);
  else memcpy(out, r->scores + at, n * sizeof(double));
}

/* Where most rows have no weight, as with those that a fold holds out, the others are gathered first. */
static int sum_few_rows(const Rows *r, size_t which, Shape shape) {
  size_t probed = smaller(TILE, r->length), weighted = 0;
  for (size_t i = 0; r->stride == 1 && i < probed; i++) weighted += r->weights[i] != 0;
  if (r->stride > 1 || r->direction || r->slopes || r->curvatures || !r->totals || 3 * weighted >= probed) return 0;
  Sum value = {0};
  LossTile t;
  t.has_values = 1;
  double y[TILE], w[TILE];
  for (size_t at = 0; at < r->length;) {
    size_t n = 0;
    for (; at < r->length && n < TILE; n += r->weights[at++] != 0)
      y[n] = r->targets[at], t.score[n] = r->scores[at], w[n] = r->weights[at];
    LOSS_TILES[which](y, n, shape, &t);
    add_products(&value, t.value, w, n);
  }
  r->totals[0] = total_of(value), r->totals[1] = 0;
  return 1;
}

/* ([loss, ...shape, isKinked], ...rows), at scores + step * direction: totals = [weighted loss, its derivative in
 * step]. A row of weight 0 counts for nothing, even if it overflows. */
static const char *loss(const Arg *args) {
  const double *which = args[0].data;
  REQUIRE(args[0].length == 5 && which[0] >= 0 && which[0] < LOSS_COUNT);
  Shape shape = {which[1], which[2], which[3]};
  Rows r;
  const char *fault = read_rows(args + 1, &r);
  if (fault || sum_few_rows(&r, which[0], shape)) return fault;
  Sum value = {0}, slope = {0};
  LossTile t;
  t.has_values = r.totals != NULL;
  double repeated[TILE];
  for (size_t at = 0; at < r.length; at += TILE) {
    size_t n = smaller(TILE, r.length - at);
    const double *w = load_tile(&args[2], r.length, r.stride, at, n, repeated);
    scores_at(&r, at, n, t.score);
    LOSS_TILES[(size_t)which[0]](r.targets + at, n, shape, &t);
    for (size_t i = 0; i < n; i++) t.slope[i] = w[i] == 0 ? 0 : t.slope[i] * w[i];
    if (r.totals) {
      for (size_t i = 0; i < n; i++) t.value[i] = w[i] == 0 ? 0 : t.value[i];
      add_products(&value, t.value, w, n);
    }
    if (r.direction) add_products(&slope, t.slope, r.direction + at, n);
    if (r.slopes) memcpy(r.slopes + at, t.slope, n * sizeof(double));
    if (r.curvatures) for (size_t i = 0; i < n; i++) r.curvatures[at + i] = w[i] == 0 ? 0 : t.curvature[i] * w[i];
  }
  if (r.totals) r.totals[0] = total_of(value), r.totals[1] = total_of(slope);
  return NULL;
}

/* (...rows): -sum t log p over each row's classes. Slopes are w (p sum t - t), and "curvatures" w p sum t. */
static const char *softmax(const Arg *args) {
  Rows r;
  const char *fault = read_rows(args, &r);
  if (fault) return fault;
  size_t classes = r.stride, span = (TILE / classes + 1) * classes;
  double *s = malloc(3 * span * sizeof(double)), *e = s + span, *values = e + span;
  REQUIRE(s != NULL);
  Sum value = {0}, slope = {0};
  for (size_t at = 0; at < r.length; at += span) {
    size_t n = smaller(span, r.length - at);
    const double *w = r.weights + at / classes, *t = r.targets + at;
    scores_at(&r, at, n, s);
    for (size_t first = 0; first < n; first += classes) {
      double largest = s[first];
      for (size_t k = first; k < first + classes; k++) largest = s[k] > largest ? s[k] : largest;
      for (size_t k = first; k < first + classes; k++) s[k] -= largest;
    }
    exponentials(memcpy(e, s, n * sizeof(double)), n);
    for (size_t first = 0, row = 0; first < n; first += classes, row++) {
      /* The top class has e = 1. Its terms come from the others', which keeps them exact when it is nearly certain. */
      size_t top = first;
      while (top + 1 < first + classes && s[top] != 0) top++;
      double rest = 0, mass = 0, fit = 0, slopes = 0;
      for (size_t k = first; k < first + classes; k++)
        rest += k == top ? 0 : e[k], mass += t[k], fit += t[k] == 0 ? 0 : t[k] * s[k];
      double sum = e[top] + rest;
      values[row] = w[row] == 0 || !r.totals ? 0 : mass * logarithm_1p(rest) - fit;
      for (size_t k = first; k < first + classes; k++) {
        e[k] = w[row] == 0 ? 0 : e[k] * (w[row] * mass / sum);
        s[k] = e[k] - w[row] * t[k];
        slopes += k == top ? 0 : s[k];
      }
      s[top] = 0 - slopes;
    }
    add_products(&value, values, w, n / classes);
    if (r.direction) add_products(&slope, s, r.direction + at, n);
    if (r.slopes) memcpy(r.slopes + at, s, n * sizeof(double));
    if (r.curvatures) memcpy(r.curvatures + at, e, n * sizeof(double));
  }
  if (r.totals) r.totals[0] = total_of(value), r.totals[1] = total_of(slope);
  free(s);
  return NULL;
}
