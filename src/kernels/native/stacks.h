/* Work along the rows of stacked vectors. */
#include "arithmetic.h"

/* (a, b, stride, from, to, out): for each row, the sum over places [from, to) of a b, or of a where b is absent. */
static const char *row_dots(const Arg *args) {
  size_t stride = args[2].number, from = args[3].number, to = args[4].number, rows = args[5].length;
  const double *a = args[0].data, *b = args[1].data;
  double *out = args[5].data;
  REQUIRE(from <= to && to <= stride && args[0].length == rows * stride);
  REQUIRE(args[1].type == ABSENT || args[1].length == args[0].length);
  for (size_t row = 0; row < rows; row++) {
    double lane[8] = {0}, rest = 0;
    size_t k = row * stride + from, end = row * stride + to;
    for (; b && k + 8 <= end; k += 8)
      for (int l = 0; l < 8; l++) lane[l] = MADD(a[k + l], b[k + l], lane[l]);
    for (; k < end; k++) rest = MADD(a[k], b ? b[k] : 1, rest);
    out[row] = (((lane[0] + lane[4]) + (lane[2] + lane[6])) + ((lane[1] + lane[5]) + (lane[3] + lane[7]))) + rest;
  }
  return NULL;
}

/* (sums, slopes, stride, out): each row of out is its slope times [1, the rest of its row of sums]. */
static const char *factor_slopes(const Arg *args) {
  size_t stride = args[2].number, rows = args[1].length;
  const double *sums = args[0].data, *slopes = args[1].data;
  double *restrict out = args[3].data;
  REQUIRE(stride > 0 && args[0].length == rows * stride && args[3].length == rows * stride);
  for (size_t row = 0; row < rows; row++, sums += stride, out += stride) {
    out[0] = slopes[row];
    for (size_t k = 1; k < stride; k++) out[k] = slopes[row] * sums[k];
  }
  return NULL;
}
