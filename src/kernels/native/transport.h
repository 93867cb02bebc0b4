/* Entropic transport between two runs of points: costs, exponentials, and row and column sums in one pass.
 * The kernels are in transport-pass.h, which is compiled here once for each precision.
 *
 * No sum depends on the width of a register. A cost adds up its coordinates in order, a column its rows in order,
 * and a row its columns in 64 bytes of lanes. Those sums move to f64 after each BAND x SPAN pairs. */
#include <stdlib.h>

#include "arithmetic.h"
#include "transport-tiles.h"
#include "vectors.h"

/* Registers hold the pairs of ROWS rows and VECTORS vectors of columns. */
enum { ROWS = 4, VECTORS = REGISTER_COUNT / 8, BAND = 256, SPAN = TILES_A_SPAN * TILE_COLUMNS };
/* What a pass makes of the costs. */
enum { NOTHING, SUMS, PEAKS, HEAVY };

/* Pairs and their exponents. `count` goes on past the capacity. */
typedef struct {
  uint32_t *rows, *columns;
  double *exponents, least;
  size_t capacity, count;
} Found;

typedef struct {
  const void *x, *y, *costs;
  size_t rows, columns, dimension;
  /* Absent when only costs are wanted. */
  const double *alpha, *beta, *a, *b;
  /* Tiles whose exponents are all below `least` may be skipped. */
  double inverse_epsilon, least;
  /* The rows' sums, or their largest exponents. */
  double *row_sums, *column_sums, *energies;
  /* In place of those: the plan's mass between each run of rows and each run of columns. */
  double *cluster_sums;
  size_t row_run, column_run;
  Found *found;
  /* The costs, or with potentials the entries b K. */
  void *out;
} Pass;

INLINE size_t runs_in(size_t count, size_t run) { return (count + run - 1) / run; }

#define REAL float
#define BITS int32_t
#define NAME(name) name##_f32
#define SUFFIX ps
#define IS_F32 1
#include "transport-pass.h"

#define REAL double
#define BITS int64_t
#define NAME(name) name##_f64
#define SUFFIX pd
#define IS_F32 0
#include "transport-pass.h"

/* (metric, x, y, dimension, ...) */
static const char *check_points(const Arg *args, const Pass *p) {
  REQUIRE(args[0].number == HALF_SQUARED || args[0].number == EUCLIDEAN);
  REQUIRE(args[1].type == args[2].type && p->dimension > 0);
  REQUIRE(args[1].length == p->rows * p->dimension && args[2].length == p->columns * p->dimension);
  return NULL;
}

/* (metric, x, y, dimension, out) */
static const char *transport_costs(const Arg *args) {
  size_t dimension = args[3].number;
  REQUIRE(dimension > 0);
  Pass p = {args[1].data, args[2].data, .rows = args[1].length / dimension, .columns = args[2].length / dimension,
            .dimension = dimension, .least = -INFINITY, .out = args[4].data};
  const char *fault = check_points(args, &p);
  if (fault) return fault;
  REQUIRE(args[4].type == args[1].type && args[4].length == p.rows * p.columns);
  return args[1].type == F32 ? costs_f32(&p, args[0].number) : costs_f64(&p, args[0].number);
}

/* (metric, x or stored costs, y, dimension, alpha, beta, 1 / epsilon, ...) */
static const char *open_pass(const Arg *args, Pass *p) {
  *p = (Pass){args[1].data, args[2].data, args[1].data, args[4].length, args[5].length, args[3].number,
              args[4].data, args[5].data, .inverse_epsilon = args[6].number, .least = -INFINITY};
  if (args[0].number != STORED) return check_points(args, p);
  REQUIRE(args[1].length == p->rows * p->columns);
  p->dimension = 0;
  return NULL;
}

/* (..., a, b, least, ...) */
static const char *open_sums(const Arg *args, Pass *p) {
  const char *fault = open_pass(args, p);
  if (fault) return fault;
  REQUIRE(args[7].length == p->rows && args[8].length == p->columns);
  p->a = args[7].data, p->b = args[8].data;
  if (args[0].number != STORED && p->dimension <= MOST_BOUNDED_DIMENSIONS) p->least = args[9].number;
  return NULL;
}

/* (..., rowSums, columnSums, energies, entries) */
static const char *transport_sums(const Arg *args) {
  Pass p;
  const char *fault = open_sums(args, &p);
  if (fault) return fault;
  REQUIRE(args[10].length == p.rows && args[11].length == p.columns && args[12].length == p.columns);
  REQUIRE(args[13].type == ABSENT || (args[13].type == args[1].type && args[13].length == p.rows * p.columns));
  p.row_sums = args[10].data, p.column_sums = args[11].data, p.energies = args[12].data, p.out = args[13].data;
  for (size_t i = 0; i < p.rows; i++) p.row_sums[i] = 0;
  for (size_t j = 0; j < p.columns; j++) p.column_sums[j] = p.energies[j] = 0;
  if (p.out && p.least > -INFINITY) memset(p.out, 0, args[13].length * size_of(args[13].type));
  return args[1].type == F32 ? sums_f32(&p, args[0].number) : sums_f64(&p, args[0].number);
}

/* (..., rowRun, columnRun, out) */
static const char *transport_clusters(const Arg *args) {
  Pass p;
  const char *fault = open_sums(args, &p);
  if (fault) return fault;
  REQUIRE(args[10].number >= 1 && args[10].number < 0x1p40 && args[11].number >= 1 && args[11].number < 0x1p40);
  p.row_run = args[10].number, p.column_run = args[11].number, p.cluster_sums = args[12].data;
  REQUIRE(args[12].length == runs_in(p.rows, p.row_run) * runs_in(p.columns, p.column_run));
  if (args[12].length == 0) return NULL;
  memset(p.cluster_sums, 0, args[12].length * sizeof(double));
  return args[1].type == F32 ? sums_f32(&p, args[0].number) : sums_f64(&p, args[0].number);
}

/* (metric, x or stored costs, y, dimension, alpha, beta, 1 / epsilon, out) */
static const char *transport_peaks(const Arg *args) {
  Pass p;
  const char *fault = open_pass(args, &p);
  if (fault) return fault;
  REQUIRE(args[7].length == p.rows);
  p.row_sums = args[7].data;
  for (size_t i = 0; i < p.rows; i++) p.row_sums[i] = -INFINITY;
  return args[1].type == F32 ? peaks_f32(&p, args[0].number) : peaks_f64(&p, args[0].number);
}

/* (metric, x or stored costs, y, dimension, alpha, beta, 1 / epsilon, least, rows, columns, exponents, count) */
static const char *transport_heavy(const Arg *args) {
  Pass p;
  const char *fault = open_pass(args, &p);
  if (fault) return fault;
  REQUIRE(args[7].number > -1e29 && args[9].length == args[8].length && args[10].length == args[8].length && args[11].length == 1);
  Found found = {args[8].data, args[9].data, args[10].data, args[7].number, args[8].length};
  p.found = &found;
  if (args[0].number != STORED && p.dimension <= MOST_BOUNDED_DIMENSIONS) p.least = found.least;
  fault = args[1].type == F32 ? heavy_f32(&p, args[0].number) : heavy_f64(&p, args[0].number);
  *(double *)args[11].data = found.count;
  return fault;
}
