/* Losses of one score. The order of LOSSES is that of the list in ../losses.ts. */
#include "arithmetic.h"

typedef struct {
  double value, slope, curvature;
} Terms;

/* ln(1 + exp(-ts)) = max(-ts, 0) + ln(1 + exp(-|ts|)), which is exact at any margin. */
INLINE Terms logistic(double t, double s) {
  double margin = t * s, e = exponential(-fabs(margin)), p = 1 / (1 + e);
  return (Terms){(margin < 0 ? -margin : 0) + logarithm_1p(e), -t * (margin < 0 ? p : e * p), e * p * p};
}

INLINE Terms squared_hinge(double t, double s) {
  double gap = 1 - t * s;
  gap = gap < 0 ? 0 : gap;
  return (Terms){gap * gap, -2 * t * gap, gap > 0 ? 2 : 0};
}

INLINE Terms squared(double y, double s) { return (Terms){0.5 * (s - y) * (s - y), s - y, 1}; }

#define LOSSES(X) X(logistic) X(squared_hinge) X(squared)

typedef struct {
  double score[TILE], value[TILE], slope[TILE], curvature[TILE];
} LossTile;

#define DEFINE_TILE(name)                                                        \
  static void name##_tile(const double *restrict y, size_t n, LossTile *restrict t) { \
    for (size_t i = 0; i < n; i++) {                                             \
      Terms terms = name(y[i], t->score[i]);                                     \
      t->value[i] = terms.value, t->slope[i] = terms.slope, t->curvature[i] = terms.curvature; \
    }                                                                            \
  }
LOSSES(DEFINE_TILE)

#define NAME_TILE(name) name##_tile,
static void (*const LOSS_TILES[])(const double *, size_t, LossTile *) = {LOSSES(NAME_TILE)};

/* (loss, targets, weights, scores, direction, step, totals, slopes, curvatures), at scores + step * direction.
 * totals = [weighted loss, its derivative in step]. A row of weight 0 counts for nothing, even if it overflows. */
static const char *loss(const Arg *args) {
  size_t kind = args[0].number, rows = args[1].length;
  const double *y = args[1].data, *weights = args[2].data, *scores = args[3].data, *direction = args[4].data;
  double step = args[5].number, *totals = args[6].data, *slopes = args[7].data, *curvatures = args[8].data;
  REQUIRE(kind < sizeof LOSS_TILES / sizeof *LOSS_TILES);
  REQUIRE(args[2].length == rows && args[3].length == rows && args[6].length == 2);
  REQUIRE(args[4].type == ABSENT || args[4].length == rows);
  REQUIRE(args[7].type == ABSENT || args[7].length == rows);
  REQUIRE(args[8].type == ABSENT || args[8].length == rows);
  Sum value = {0}, slope = {0};
  LossTile t;
  for (size_t at = 0; at < rows; at += TILE) {
    size_t n = smaller(TILE, rows - at);
    const double *w = weights + at;
    if (direction) for (size_t i = 0; i < n; i++) t.score[i] = MADD(direction[at + i], step, scores[at + i]);
    else memcpy(t.score, scores + at, n * sizeof(double));
    LOSS_TILES[kind](y + at, n, &t);
    for (size_t i = 0; i < n; i++) t.value[i] = w[i] == 0 ? 0 : t.value[i];
    for (size_t i = 0; i < n; i++) t.slope[i] = w[i] == 0 ? 0 : t.slope[i] * w[i];
    add_products(&value, t.value, w, n);
    if (direction) add_products(&slope, t.slope, direction + at, n);
    if (slopes) memcpy(slopes + at, t.slope, n * sizeof(double));
    if (curvatures) for (size_t i = 0; i < n; i++) curvatures[at + i] = w[i] == 0 ? 0 : t.curvature[i] * w[i];
  }
  totals[0] = total_of(value), totals[1] = total_of(slope);
  return NULL;
}
