/* Moves values between a block's coordinates and the fewer that a cell has. */
#pragma once
#include "arithmetic.h"

static int all_within(const uint32_t *positions, size_t n, uint32_t first, size_t limit) {
  uint32_t largest = 0;
  for (size_t i = 0; i < n; i++) largest = positions[i] - first > largest ? positions[i] - first : largest;
  return n == 0 || largest < limit;
}

INLINE void gather_rows(const double *source, const uint32_t *positions, size_t n, uint32_t first, size_t stride,
                        void *restrict out, Type type) {
  if (stride == 1) for (size_t i = 0; i < n; i++) set_real(out, type, i, source[positions[i] - first]);
  else for (size_t i = 0; i < n; i++)
    for (size_t k = 0; k < stride; k++) set_real(out, type, i * stride + k, source[(positions[i] - first) * stride + k]);
}

/* (source, positions, first, stride, out): row i of out = row positions[i] - first of source */
static const char *gather(const Arg *args) {
  size_t n = args[1].length, first = args[2].number, stride = args[3].number;
  REQUIRE(stride > 0 && args[4].length == n * stride && all_within(args[1].data, n, first, args[0].length / stride));
  if (args[4].type == F64) gather_rows(args[0].data, args[1].data, n, first, stride, args[4].data, F64);
  else gather_rows(args[0].data, args[1].data, n, first, stride, args[4].data, F32);
  return NULL;
}

#define SCATTER_ADD(REAL)                                                     \
  do {                                                                        \
    const REAL *restrict source = args[0].data;                               \
    REAL *restrict out = args[4].data;                                        \
    if (stride == 1) for (size_t i = 0; i < n; i++) out[positions[i] - first] += source[i]; \
    else for (size_t i = 0; i < n; i++)                                       \
      for (size_t k = 0; k < stride; k++) out[(positions[i] - first) * stride + k] += source[i * stride + k]; \
  } while (0)

/* (source, positions, first, stride, out): row positions[i] - first of out += row i of source */
static const char *scatter_add(const Arg *args) {
  const uint32_t *positions = args[1].data, first = args[2].number;
  size_t n = args[1].length, stride = args[3].number;
  REQUIRE(stride > 0 && args[0].length == n * stride && args[0].type == args[4].type);
  REQUIRE(all_within(positions, n, first, args[4].length / stride));
  if (args[4].type == F64) SCATTER_ADD(double);
  else SCATTER_ADD(float);
  return NULL;
}

#define ADD(REAL)                                  \
  do {                                             \
    const REAL *a = args[0].data, *b = args[1].data; \
    REAL *out = args[2].data;                      \
    for (size_t i = 0; i < n; i++) out[i] = a[i] + b[i]; \
  } while (0)

/* (a, b, out) */
static const char *add_arrays(const Arg *args) {
  size_t n = args[2].length;
  for (int k = 0; k < 2; k++) REQUIRE(args[k].length == n && args[k].type == args[2].type);
  if (args[2].type == F64) ADD(double);
  else ADD(float);
  return NULL;
}

/* (a, b, union, sides, size) */
static const char *merge_column_maps(const Arg *args) {
  const uint32_t *a = args[0].data, *b = args[1].data;
  uint32_t *restrict both = args[2].data;
  uint8_t *restrict sides = args[3].data;
  size_t i = 0, j = 0, n = 0, of_a = args[0].length, of_b = args[1].length;
  REQUIRE(args[2].length == of_a + of_b && args[3].length == of_a + of_b && args[4].length == 1);
  for (; i < of_a && j < of_b; n++) {
    size_t in_a = a[i] <= b[j], in_b = b[j] <= a[i];
    both[n] = in_a ? a[i] : b[j], sides[n] = in_a + 2 * in_b;
    i += in_a, j += in_b;
  }
  for (; i < of_a; n++) both[n] = a[i++], sides[n] = 1;
  for (; j < of_b; n++) both[n] = b[j++], sides[n] = 2;
  *(uint32_t *)args[4].data = n;
  return NULL;
}

/* No branch could foresee the sides, so each row reads both inputs and masks what is not its own. */
#define MERGE(REAL, BITS)                                                                             \
  INLINE void merge_##REAL(const BITS *a, const BITS *a_end, const BITS *b, const BITS *b_end,        \
                           const uint8_t *sides, size_t n, size_t stride, REAL *restrict out) {       \
    for (size_t row = 0; row < n; row++) {                                                            \
      BITS in_a = sides[row] & 1, in_b = sides[row] >> 1 & 1;                                         \
      const BITS *left = a < a_end ? a : a_end - stride, *right = b < b_end ? b : b_end - stride;     \
      for (size_t k = 0; k < stride; k++) {                                                           \
        union { BITS bits; REAL real; } x = {left[k] & -in_a}, y = {right[k] & -in_b};                \
        *out++ = x.real + y.real;                                                                     \
      }                                                                                               \
      a += in_a * stride, b += in_b * stride;                                                         \
    }                                                                                                 \
  }
MERGE(double, uint64_t)
MERGE(float, uint32_t)

#define MERGE_AT(REAL, BITS, stride) \
  merge_##REAL(a->data, (const BITS *)a->data + a->length, b->data, (const BITS *)b->data + b->length, args[2].data, n, stride, args[4].data)

/* (a, b, sides, stride, out) */
static const char *merge_sums(const Arg *args) {
  const Arg *a = &args[0], *b = &args[1];
  size_t n = args[2].length, stride = args[3].number;
  REQUIRE(stride > 0 && args[4].length == n * stride && a->type == args[4].type && b->type == a->type);
  REQUIRE(a->length >= stride && b->length >= stride && a->length % stride == 0 && b->length % stride == 0);
  if (a->type == F64) stride == 1 ? MERGE_AT(double, uint64_t, 1) : MERGE_AT(double, uint64_t, stride);
  else stride == 1 ? MERGE_AT(float, uint32_t, 1) : MERGE_AT(float, uint32_t, stride);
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

INLINE void lower_rows(const double *ones, const void *rows, Type type, const double *factors, const double *shifts,
                       size_t count, size_t stride, double *out) {
  /* The sign of a sum that is zero depends on who added it up, so that is dropped. */
  double first = ones[0];
  if (stride == 1) for (size_t j = 0; j < count; j++) out[j] = (shifts[j] * first + (real_at(rows, type, j) + 0.0)) * factors[j];
  else for (size_t j = 0; j < count; j++)
    for (size_t k = 0; k < stride; k++)
      out[j * stride + k] = (shifts[j] * ones[k] + (real_at(rows, type, j * stride + k) + 0.0)) * factors[j];
}

/* (ones, rows, factors, shifts, out): the transpose of lift */
static const char *lower(const Arg *args) {
  size_t stride = args[0].length, count = args[2].length;
  REQUIRE(stride > 0 && args[3].length == count && args[1].length == count * stride && args[4].length == count * stride);
  if (args[1].type == F64) lower_rows(args[0].data, args[1].data, F64, args[2].data, args[3].data, count, stride, args[4].data);
  else lower_rows(args[0].data, args[1].data, F32, args[2].data, args[3].data, count, stride, args[4].data);
  return NULL;
}
