/* Entropic transport between two runs of points: costs, exponentials, and row and column sums in one pass.
 * The kernels are in transport-pass.h, which is compiled here once for each precision.
 *
 * No sum depends on the width of a register. A cost adds up its coordinates in order, a column its rows in order,
 * and a row its columns in 64 bytes of lanes. Those sums move to f64 after each BAND x SPAN pairs. */
#include <stdlib.h>

#include "arithmetic.h"
#include "vectors.h"

/* Registers hold the pairs of ROWS rows and VECTORS vectors of columns. */
enum { ROWS = 4, VECTORS = REGISTER_COUNT / 8, BAND = 256, SPAN = 1024 };
enum { HALF_SQUARED, EUCLIDEAN, STORED };

typedef struct {
  const void *x, *y, *costs;
  size_t rows, columns, dimension;
  /* Absent when only costs are wanted. */
  const double *alpha, *beta, *a, *b;
  double inverse_epsilon, *row_sums, *column_sums, *energies;
  /* The costs, or with potentials the entries b K. */
  void *out;
} Pass;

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
            .dimension = dimension, .out = args[4].data};
  const char *fault = check_points(args, &p);
  if (fault) return fault;
  REQUIRE(args[4].type == args[1].type && args[4].length == p.rows * p.columns);
  return args[1].type == F32 ? costs_f32(&p, args[0].number) : costs_f64(&p, args[0].number);
}

/* (metric, x or stored costs, y, dimension, alpha, beta, a, b, 1 / epsilon, rowSums, columnSums, energies, entries) */
static const char *transport_sums(const Arg *args) {
  Pass p = {args[1].data, args[2].data, args[1].data,  args[4].length, args[5].length, args[3].number,
            args[4].data, args[5].data, args[6].data,  args[7].data,   args[8].number, args[9].data,
            args[10].data, args[11].data, args[12].data};
  if (args[0].number == STORED) {
    REQUIRE(args[1].length == p.rows * p.columns);
    p.dimension = 0;
  } else {
    const char *fault = check_points(args, &p);
    if (fault) return fault;
  }
  REQUIRE(args[6].length == p.rows && args[9].length == p.rows);
  REQUIRE(args[7].length == p.columns && args[10].length == p.columns && args[11].length == p.columns);
  REQUIRE(args[12].type == ABSENT || (args[12].type == args[1].type && args[12].length == p.rows * p.columns));
  for (size_t i = 0; i < p.rows; i++) p.row_sums[i] = 0;
  for (size_t j = 0; j < p.columns; j++) p.column_sums[j] = p.energies[j] = 0;
  return args[1].type == F32 ? sums_f32(&p, args[0].number) : sums_f64(&p, args[0].number);
}
