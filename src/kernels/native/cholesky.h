/* Cholesky's factorization of a symmetric matrix whose lower triangle is packed row by row. */
#pragma once
#include "arithmetic.h"

enum { DOT_LANES = 8, ROWS_AT_ONCE = 4 };

INLINE size_t row_start(size_t row) { return row * (row + 1) / 2; }
INLINE size_t order_of(size_t packed_length) { return (size_t)sqrt(2. * packed_length); }

/* The products of the first n elements of b with those of `count` rows. Each is the same for any count. */
INLINE void dots_with(int count, double *const *rows, const double *b, size_t n, double *out) {
  double lane[ROWS_AT_ONCE][DOT_LANES] = {{0}};
  size_t whole = n - n % DOT_LANES;
  for (size_t k = 0; k < whole; k += DOT_LANES)
#pragma GCC unroll 4
    for (int r = 0; r < count; r++)
#pragma GCC unroll 1
      for (int l = 0; l < DOT_LANES; l++) lane[r][l] = MADD(rows[r][k + l], b[k + l], lane[r][l]);
  for (int r = 0; r < count; r++) {
    const double *s = lane[r];
    out[r] = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
    for (size_t k = whole; k < n; k++) out[r] = MADD(rows[r][k], b[k], out[r]);
  }
}

/* (matrix, leastPivot): replaces the matrix with L, where L L' is the matrix. A smaller pivot is raised to the least. */
static const char *cholesky(const Arg *args) {
  double *a = args[0].data, least = args[1].number, dot[ROWS_AT_ONCE], *rows[ROWS_AT_ONCE];
  size_t n = order_of(args[0].length);
  REQUIRE(row_start(n) == args[0].length && least > 0);
  for (size_t top = 0; top < n; top += ROWS_AT_ONCE) {
    size_t high = smaller(ROWS_AT_ONCE, n - top), done = high == ROWS_AT_ONCE ? top : 0;
    for (size_t r = 0; r < high; r++) rows[r] = a + row_start(top + r);
    for (size_t j = 0; j < done; j++) {
      const double *above = a + row_start(j);
      dots_with(ROWS_AT_ONCE, rows, above, j, dot);
      for (int r = 0; r < ROWS_AT_ONCE; r++) rows[r][j] = (rows[r][j] - dot[r]) / above[j];
    }
    for (size_t r = 0; r < high; r++)
      for (size_t j = done; j <= top + r; j++) {
        const double *above = a + row_start(j);
        dots_with(1, rows + r, above, j, dot);
        double rest = rows[r][j] - dot[0];
        rows[r][j] = j < top + r ? rest / above[j] : sqrt(rest > least ? rest : least);
      }
  }
  return NULL;
}

/* (factor, vector): replaces the vector b with the x for which L L' x = b. */
static const char *solve_cholesky(const Arg *args) {
  double *factor = args[0].data, *restrict x = args[1].data, dot;
  size_t n = args[1].length;
  REQUIRE(row_start(n) == args[0].length);
  for (size_t i = 0; i < n; i++) {
    double *row = factor + row_start(i);
    dots_with(1, &row, x, i, &dot);
    x[i] = (x[i] - dot) / row[i];
  }
  for (size_t i = n; i-- > 0;) {
    const double *row = factor + row_start(i);
    double found = x[i] /= row[i];
    for (size_t k = 0; k < i; k++) x[k] = MADD(-found, row[k], x[k]);
  }
  return NULL;
}
