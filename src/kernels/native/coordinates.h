/* Moves values between a block's coordinates and the fewer that a cell has. */
#pragma once
#include "arithmetic.h"

static int all_below(const uint32_t *positions, size_t n, size_t limit) {
  uint32_t largest = 0;
  for (size_t i = 0; i < n; i++) largest = positions[i] > largest ? positions[i] : largest;
  return n == 0 || largest < limit;
}

/* (source, positions, stride, out): row i of out = row positions[i] of source */
static const char *gather(const Arg *args) {
  const double *source = args[0].data;
  const uint32_t *positions = args[1].data;
  size_t n = args[1].length, stride = args[2].number;
  double *out = args[3].data;
  REQUIRE(stride > 0 && args[3].length == n * stride && all_below(positions, n, args[0].length / stride));
  if (stride == 1) for (size_t i = 0; i < n; i++) out[i] = source[positions[i]];
  else for (size_t i = 0; i < n; i++) memcpy(out + i * stride, source + positions[i] * stride, stride * 8);
  return NULL;
}

/* (source, positions, stride, out): row positions[i] of out += row i of source */
static const char *scatter_add(const Arg *args) {
  const double *source = args[0].data;
  const uint32_t *positions = args[1].data;
  size_t n = args[1].length, stride = args[2].number;
  double *out = args[3].data;
  REQUIRE(stride > 0 && args[0].length == n * stride && all_below(positions, n, args[3].length / stride));
  if (stride == 1) for (size_t i = 0; i < n; i++) out[positions[i]] += source[i];
  else for (size_t i = 0; i < n; i++)
    for (size_t k = 0; k < stride; k++) out[positions[i] * stride + k] += source[i * stride + k];
  return NULL;
}

INLINE void lift_rows(const void *z, Type type, const double *factors, const double *shifts, size_t rows,
                      size_t stride, double *restrict out) {
  double *restrict w = out + stride;
  if (stride == 1) {
    Sum offset = {0};
    for (size_t j = 0; j < rows; j++) w[j] = real_at(z, type, j) * factors[j];
    add_products(&offset, shifts, w, rows);
    out[0] = total_of(offset);
    return;
  }
  memset(out, 0, stride * sizeof(double));
  for (size_t j = 0; j < rows; j++, w += stride)
    for (size_t k = 0; k < stride; k++) {
      w[k] = real_at(z, type, j * stride + k) * factors[j];
      out[k] = MADD(shifts[j], w[k], out[k]);
    }
}

/* (z, factors, shifts, stride, out): out = [shifts . w, w] with w = factors * z */
static const char *lift(const Arg *args) {
  size_t rows = args[1].length, stride = args[3].number;
  REQUIRE(stride > 0 && args[0].length == rows * stride && args[2].length == rows);
  REQUIRE(args[4].length == (rows + 1) * stride);
  if (args[0].type == F64) lift_rows(args[0].data, F64, args[1].data, args[2].data, rows, stride, args[4].data);
  else lift_rows(args[0].data, F32, args[1].data, args[2].data, rows, stride, args[4].data);
  return NULL;
}

/* (sums, positions, factors, shifts, stride, out): the transpose of lift, for a lifted vector that is
 * zero except at `positions`, which ascend from 0. */
static const char *lower(const Arg *args) {
  const double *sums = args[0].data, *factors = args[2].data, *shifts = args[3].data;
  const uint32_t *positions = args[1].data;
  size_t n = args[1].length, rows = args[2].length, stride = args[4].number;
  double *restrict out = args[5].data;
  REQUIRE(stride > 0 && n > 0 && args[0].length == n * stride && args[3].length == rows);
  REQUIRE(args[5].length == rows * stride);
  for (size_t i = 1; i < n; i++) REQUIRE(positions[i] > 0 && positions[i] <= rows);
  if (stride == 1) {
    for (size_t j = 0; j < rows; j++) out[j] = shifts[j] * sums[0];
    for (size_t i = 1; i < n; i++) out[positions[i] - 1] += sums[i];
    for (size_t j = 0; j < rows; j++) out[j] *= factors[j];
    return NULL;
  }
  for (size_t j = 0, i = 1; j < rows; j++, out += stride) {
    for (size_t k = 0; k < stride; k++) out[k] = shifts[j] * sums[k];
    if (i < n && positions[i] == j + 1) {
      for (size_t k = 0; k < stride; k++) out[k] += sums[i * stride + k];
      i++;
    }
    for (size_t k = 0; k < stride; k++) out[k] *= factors[j];
  }
  return NULL;
}
