/* Products of a dense matrix with a stack of vectors. Each result is added up in the same order as the sparse
 * kernels would, so neither the layout nor the sizes below change a bit. */
#pragma once
#include "arithmetic.h"
#include "vectors.h"

typedef double Doubles __attribute__((vector_size(VECTOR_BYTES), may_alias));

/* The sums of a block of rows and columns fill half the vector registers or more. */
enum { DENSE_ROWS = VECTOR_BYTES == 64 ? 8 : VECTOR_BYTES * REGISTER_COUNT == 512 ? 3 : 1, DENSE_COLUMNS = 16 };
enum { DENSE_VECTORS = DENSE_COLUMNS * sizeof(double) / VECTOR_BYTES, DENSE_SPAN = 1024, DENSE_STREAMS = 32 };

typedef double Panel[DENSE_SPAN][DENSE_COLUMNS] __attribute__((aligned(64)));

/* Element (i, k) is at i along_i + k along_k. What is read next lies `ahead`, and is fetched `pace` apart. */
typedef struct {
  const char *data;
  size_t along_i, along_k, ahead, pace;
} Factor;

/* c[i] += sum over k of a(i, k) b[k], for `rows` values of i. */
INLINE void add_block(int rows, Factor a, Type type, size_t at, const double (*restrict b)[DENSE_COLUMNS],
                      size_t depth, double (*restrict c)[DENSE_COLUMNS]) {
#define EACH_SUM \
  _Pragma("GCC unroll 8") for (int i = 0; i < rows; i++) _Pragma("GCC unroll 8") for (int v = 0; v < DENSE_VECTORS; v++)
  Doubles sum[DENSE_ROWS][DENSE_VECTORS];
  EACH_SUM sum[i][v] = ((Doubles *)c[i])[v];
  for (size_t k = 0; k < depth; k++) {
    __builtin_prefetch(a.data + (at + a.ahead + k * a.pace) * size_of(type), 0, 2);
    EACH_SUM {
      Doubles x = real_at(a.data, type, at + i * a.along_i + k * a.along_k) - (Doubles){0};
#ifdef FUSED
      sum[i][v] = (Doubles)VECTOR(fmadd, pd)(x, ((const Doubles *)b[k])[v], sum[i][v]);
#else
      sum[i][v] += x * ((const Doubles *)b[k])[v];
#endif
    }
  }
  EACH_SUM((Doubles *)c[i])[v] = sum[i][v];
}

static void fill_panel(Panel panel, const double *from, size_t rows, size_t stride, size_t used) {
  for (size_t row = 0; row < rows; row++, from += stride)
    for (size_t l = 0; l < DENSE_COLUMNS; l++) panel[row][l] = l < used ? from[l] : 0;
}

/* c (rows x stride) += a (rows x depth) b (depth x stride), reading a in the order in which it lies. */
INLINE void add_product(const void *data, Type type, size_t along_i, size_t along_k, size_t rows, size_t depth,
                        const double *b, size_t stride, double *c) {
  Panel b_panel, c_panel;
  size_t deepest = along_k == 1 ? DENSE_SPAN : DENSE_STREAMS;
  Factor a = along_k == 1 ? (Factor){data, along_i, 1, DENSE_ROWS * along_i, DENSE_ROWS}
                          : (Factor){data, along_i, along_k, deepest * along_k, along_k};
  for (size_t top = 0; top < rows; top += DENSE_SPAN)
    for (size_t left = 0; left < stride; left += DENSE_COLUMNS) {
      size_t high = smaller(DENSE_SPAN, rows - top), used = smaller(DENSE_COLUMNS, stride - left);
      fill_panel(c_panel, c + top * stride + left, high, stride, used);
      for (size_t k = 0; k < depth; k += deepest) {
        size_t deep = smaller(deepest, depth - k), at = top * along_i + k * along_k, i = 0;
        fill_panel(b_panel, b + k * stride + left, deep, stride, used);
        for (; i + DENSE_ROWS <= high; i += DENSE_ROWS)
          add_block(DENSE_ROWS, a, type, at + i * along_i, b_panel, deep, c_panel + i);
        for (; i < high; i++) add_block(1, a, type, at + i * along_i, b_panel, deep, c_panel + i);
      }
      for (size_t i = 0; i < high; i++) memcpy(c + (top + i) * stride + left, c_panel[i], used * sizeof(double));
    }
}
