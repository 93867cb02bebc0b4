/* Bounds on the exponent alpha_i + beta_j - C(x_i - y_j) / epsilon over a tile of rows and a tile of columns.
 *
 * A tile's points lie in a box, and its exponents under a plane. A convex cost lies above its tangent at the difference
 * of the boxes' centres. What is left is linear in each coordinate, and so largest at the boxes' corners. */
#pragma once
#include "arithmetic.h"

enum { HALF_SQUARED, EUCLIDEAN, STORED };
enum { TILE_ROWS = 32, TILE_COLUMNS = 64, TILES_A_SPAN = 16, MOST_BOUNDED_DIMENSIONS = 8 };

typedef struct {
  /* The plane's height is taken at the centre. */
  double height, centre[MOST_BOUNDED_DIMENSIONS], half_width[MOST_BOUNDED_DIMENSIONS], slope[MOST_BOUNDED_DIMENSIONS];
} Tile;

/* The same for the tiles of a span, side by side. */
typedef struct {
  double height[TILES_A_SPAN], centre[MOST_BOUNDED_DIMENSIONS][TILES_A_SPAN];
  double half_width[MOST_BOUNDED_DIMENSIONS][TILES_A_SPAN], slope[MOST_BOUNDED_DIMENSIONS][TILES_A_SPAN];
} SpanTiles;

/* Least squares, by elimination. Any slope gives a true bound, so the ridge costs nothing but tightness. */
static void fit_slope(double x[][MOST_BOUNDED_DIMENSIONS], const double *exponents, size_t n, size_t d, double *slope) {
  double normal[MOST_BOUNDED_DIMENSIONS][MOST_BOUNDED_DIMENSIONS] = {{0}}, mean[MOST_BOUNDED_DIMENSIONS] = {0}, trace = 0;
  for (size_t i = 0; i < n; i++)
    for (size_t k = 0; k < d; k++) mean[k] += x[i][k];
  for (size_t k = 0; k < d; k++) mean[k] /= n, slope[k] = 0;
  for (size_t i = 0; i < n; i++)
    for (size_t k = 0; k < d; k++) {
      slope[k] += (x[i][k] - mean[k]) * (exponents[i] - exponents[0]);
      for (size_t l = k; l < d; l++) normal[k][l] += (x[i][k] - mean[k]) * (x[i][l] - mean[l]);
    }
  for (size_t k = 0; k < d; k++) trace += normal[k][k];
  for (size_t k = 0; k < d; k++) {
    normal[k][k] += 1e-9 * trace + 1e-300;
    for (size_t l = k + 1; l < d; l++) {
      double share = normal[k][l] / normal[k][k];
      for (size_t m = l; m < d; m++) normal[l][m] -= share * normal[k][m];
      slope[l] -= share * slope[k];
    }
  }
  for (size_t k = d; k-- > 0;) {
    for (size_t l = k + 1; l < d; l++) slope[k] -= normal[k][l] * slope[l];
    slope[k] /= normal[k][k];
  }
}

/* Of the n points from `first`. */
static Tile tile_of(const void *points, Type type, const double *exponents, size_t first, size_t n, size_t d) {
  Tile tile = {-INFINITY};
  double x[TILE_COLUMNS][MOST_BOUNDED_DIMENSIONS];
  for (size_t k = 0; k < d; k++) {
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < n; i++) {
      x[i][k] = real_at(points, type, (first + i) * d + k);
      least = x[i][k] < least ? x[i][k] : least, most = x[i][k] > most ? x[i][k] : most;
    }
    tile.centre[k] = (least + most) / 2, tile.half_width[k] = (most - least) / 2;
    for (size_t i = 0; i < n; i++) x[i][k] -= tile.centre[k];
  }
  fit_slope(x, exponents + first, n, d, tile.slope);
  for (size_t i = 0; i < n; i++) {
    double height = exponents[first + i];
    for (size_t k = 0; k < d; k++) height -= tile.slope[k] * x[i][k];
    /* A NaN stays, and then nothing is skipped. */
    if (height > tile.height || height != height) tile.height = height;
  }
  return tile;
}

static void set_tile(SpanTiles *span, size_t at, Tile tile, size_t d) {
  span->height[at] = tile.height;
  for (size_t k = 0; k < d; k++)
    span->centre[k][at] = tile.centre[k], span->half_width[k][at] = tile.half_width[k], span->slope[k][at] = tile.slope[k];
}

/* A bit for each of the span's tiles that may have an exponent of at least `least` with a row of this tile. */
INLINE uint32_t live_tiles(const Tile *rows, const SpanTiles *span, size_t d, int metric, double inverse_epsilon,
                           double least) {
  double squares[TILES_A_SPAN] = {0}, bound[TILES_A_SPAN], pull[TILES_A_SPAN];
#define EACH_TILE for (int t = 0; t < TILES_A_SPAN; t++)
  for (size_t k = 0; k < d; k++) EACH_TILE {
    double apart = rows->centre[k] - span->centre[k][t];
    squares[t] += apart * apart;
  }
  EACH_TILE {
    double cost = metric == EUCLIDEAN ? sqrt(squares[t]) : squares[t] / 2;
    bound[t] = rows->height + span->height[t] - cost * inverse_epsilon;
    pull[t] = metric != EUCLIDEAN ? inverse_epsilon : cost > 0 ? inverse_epsilon / cost : 0;
  }
  for (size_t k = 0; k < d; k++) EACH_TILE {
    double tangent = (rows->centre[k] - span->centre[k][t]) * pull[t];
    bound[t] += fabs(rows->slope[k] - tangent) * rows->half_width[k] + fabs(span->slope[k][t] + tangent) * span->half_width[k][t];
  }
  uint32_t live = 0;
  EACH_TILE live |= (uint32_t) !(bound[t] < least) << t;
  return live;
}
