/* The weighted products of a cell's columns with each other, as a lower triangle that is packed row by row.
 * Each element is added up in the order of the rows, so the two ways below give the same bits. */
#pragma once
#include <stdlib.h>

#include "cholesky.h"
#include "sparse.h"

enum { GRAM_DEPTH = 128, STRIP = DENSE_COLUMNS };
/* From this share of a row's columns, multiplying its zeros too is the faster way. */
static const double DENSE_GRAM_FROM = 0.3;

typedef double Strip[GRAM_DEPTH][STRIP];

typedef struct {
  const double *weights;
  /* Of each of the cell's columns in the result, ascending from 0. */
  const uint32_t *positions;
  size_t size;
  double *out;
  /* The sparse way's row. */
  size_t *places;
  double *entries;
  /* The dense way's rows, in strips of columns, and their weights. */
  Strip *strips;
  double held[GRAM_DEPTH];
  size_t depth;
} Gram;

/* A row with k entries costs k^2 / 2. */
INLINE void gram_sparse(Matrix m, Type layout, Type type, Gram *g) {
  size_t *restrict places = g->places;
  double *restrict entries = g->entries, *restrict out = g->out;
  places[0] = 0, entries[0] = 1;
  for (size_t row = m.from; row < m.to; row++) {
    double weight = g->weights[row];
    if (weight == 0) continue;
    out[0] += weight;
    size_t first = m.starts[row], count = smaller(m.starts[row + 1] - first, m.width - 1);
    for (size_t a = 1; a <= count; a++) {
      places[a] = g->positions[COLUMN(first + a - 1)], entries[a] = VALUE(first + a - 1);
      double *line = out + row_start(places[a]), factor = weight * entries[a];
#pragma GCC unroll 4
      for (size_t b = 0; b <= a; b++) line[places[b]] = MADD(factor, entries[b], line[places[b]]);
    }
  }
}

static void add_strips(Gram *g) {
  Strip weighted __attribute__((aligned(64)));
  double block[STRIP][STRIP] __attribute__((aligned(64))) = {{0}};
  Factor a = {(const char *)weighted, 1, STRIP, 0, 0};
  for (size_t top = 0; top < g->size; top += STRIP) {
    for (size_t k = 0; k < g->depth; k++)
      for (size_t l = 0; l < STRIP; l++) weighted[k][l] = g->held[k] * g->strips[top / STRIP][k][l];
    size_t high = smaller(STRIP, g->size - top);
    for (size_t left = 0; left <= top; left += STRIP) {
      for (size_t i = 0; i < high; i++) {
        if (left < top) memcpy(block[i], g->out + row_start(top + i) + left, sizeof block[i]);
        else memcpy(block[i], g->out + row_start(top + i) + left, (i + 1) * sizeof(double));
      }
      size_t i = 0;
      for (; i + DENSE_ROWS <= high; i += DENSE_ROWS)
        add_block(DENSE_ROWS, a, F64, i, g->strips[left / STRIP], g->depth, block + i);
      for (; i < high; i++) add_block(1, a, F64, i, g->strips[left / STRIP], g->depth, block + i);
      for (i = 0; i < high; i++) {
        if (left < top) memcpy(g->out + row_start(top + i) + left, block[i], sizeof block[i]);
        else memcpy(g->out + row_start(top + i) + left, block[i], (i + 1) * sizeof(double));
      }
    }
  }
  g->depth = 0;
}

INLINE void gram_dense(Matrix m, Type layout, Type type, Gram *g) {
  for (size_t row = m.from; row < m.to; row++) {
    if (g->weights[row] == 0) continue;
    size_t depth = g->depth;
    for (size_t left = 0; left < g->size; left += STRIP) memset(g->strips[left / STRIP][depth], 0, STRIP * sizeof(double));
    g->strips[0][depth][0] = 1;
    for (size_t k = m.starts[row], end = m.starts[row + 1]; k < end; k++) {
      size_t place = g->positions[COLUMN(k)];
      g->strips[place / STRIP][depth][place % STRIP] = VALUE(k);
    }
    g->held[depth] = g->weights[row];
    if (++g->depth == GRAM_DEPTH) add_strips(g);
  }
}

static const char *add_gram(const Arg *args, Matrix m, Gram *g) {
  if (g->strips) {
    FOR_LAYOUT(gram_dense, g)
    add_strips(g);
  } else {
    FOR_LAYOUT(gram_sparse, g)
  }
  return NULL;
}

/* (..., weights, positions, out): out = [1 X]' diag(weights) [1 X]. A row's columns must ascend. */
static const char *gram(const Arg *args) {
  READ_MATRIX(m);
  Gram g = {.weights = args[4].data, .positions = args[5].data, .size = order_of(args[6].length), .out = args[6].data};
  REQUIRE(args[4].length == m.rows && args[5].length == m.width && row_start(g.size) == args[6].length);
  REQUIRE(g.positions[0] == 0 && g.positions[m.width - 1] < g.size);
  for (size_t j = 1; j < m.width; j++) REQUIRE(g.positions[j - 1] < g.positions[j]);
  memset(g.out, 0, args[6].length * sizeof(double));
  int is_dense = m.starts[m.rows] > DENSE_GRAM_FROM * m.rows * (g.size + STRIP);
  void *scratch = is_dense ? aligned_alloc(64, (g.size / STRIP + 1) * sizeof(Strip)) : malloc(2 * m.width * sizeof(double));
  REQUIRE(scratch != NULL);
  if (is_dense) g.strips = scratch;
  else g.entries = scratch, g.places = (size_t *)(g.entries + m.width);
  fault = add_gram(args, m, &g);
  free(scratch);
  return fault;
}
