/* Products of a dense matrix with a stack of vectors. Each result is added up in the same order as the sparse
 * kernels would, so the layout changes no bit. */
#pragma once
#include <stdlib.h>

#include "arithmetic.h"

enum { DENSE_ROWS = 4, DENSE_COLUMNS = 16, DENSE_DEPTH = 128 };

/* c[i][0 .. DENSE_COLUMNS) += sum over k of a(i, k) b[k][0 .. DENSE_COLUMNS), for `rows` values of i. */
INLINE void add_block(int rows, const void *a, Type type, size_t at, size_t along_i, size_t along_k,
                      const double *restrict b, size_t depth, double *restrict c, size_t stride, size_t used) {
  double sum[DENSE_ROWS][DENSE_COLUMNS] = {{0}};
  for (int i = 0; i < rows; i++) memcpy(sum[i], c + i * stride, used * sizeof(double));
  for (size_t k = 0; k < depth; k++)
#pragma GCC unroll 4
    for (int i = 0; i < rows; i++) {
      double x = real_at(a, type, at + i * along_i + k * along_k);
#pragma GCC unroll 1
      for (int l = 0; l < DENSE_COLUMNS; l++) sum[i][l] = MADD(x, b[k * DENSE_COLUMNS + l], sum[i][l]);
    }
  for (int i = 0; i < rows; i++) memcpy(c + i * stride, sum[i], used * sizeof(double));
}

/* c (rows x stride) += a (rows x depth) b (depth x stride), where a(i, k) is element i along_i + k along_k. */
INLINE void add_product(const void *a, Type type, size_t along_i, size_t along_k, size_t rows, size_t depth,
                        const double *b, size_t stride, double *c) {
  double panel[DENSE_DEPTH * DENSE_COLUMNS] __attribute__((aligned(64))) = {0};
  for (size_t k = 0; k < depth; k += DENSE_DEPTH)
    for (size_t column = 0; column < stride; column += DENSE_COLUMNS) {
      size_t deep = smaller(DENSE_DEPTH, depth - k), used = smaller(DENSE_COLUMNS, stride - column), i = 0;
      for (size_t row = 0; row < deep; row++)
        memcpy(panel + row * DENSE_COLUMNS, b + (k + row) * stride + column, used * sizeof(double));
      for (; i + DENSE_ROWS <= rows; i += DENSE_ROWS)
        add_block(DENSE_ROWS, a, type, i * along_i + k * along_k, along_i, along_k, panel, deep,
                  c + i * stride + column, stride, used);
      for (; i < rows; i++)
        add_block(1, a, type, i * along_i + k * along_k, along_i, along_k, panel, deep, c + i * stride + column,
                  stride, used);
    }
}
