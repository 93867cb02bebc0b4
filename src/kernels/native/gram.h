/* The weighted products of a cell's columns with each other, as a lower triangle that is packed row by row.
 *
 * Columns that many rows have, such as a table's numbers, are copied into dense strips and multiplied in blocks. An entry
 * of any other column is multiplied with its row of those strips, and singly with its row's other such entries. Each
 * element is added up in the order of the rows. */
#pragma once
#include <stdlib.h>

#include "cholesky.h"
#include "sparse.h"

enum { GRAM_DEPTH = 128, STRIP = DENSE_COLUMNS, SAMPLED_ROWS = 256, RARE_ENTRIES = 1024 };
/* A column is common if one row in this many has it. Multiplying its zeros too is then the faster way. */
enum { COMMON = 6 };

typedef double Strip[GRAM_DEPTH][STRIP], Block[STRIP][STRIP];

typedef struct {
  uint32_t column, depth;
  double value;
} Rare;

typedef struct {
  const double *weights;
  /* Of each of the cell's columns in the result, ascending from 0. */
  const uint32_t *positions;
  double *out;
  /* For each column, its place in the strips' first row. The rare ones all go to a spare strip. */
  uint32_t *places;
  size_t common, strip_count;
  /* The products of the common columns, in a packed triangle of blocks; and for each column, those of its entries with them if it is rare. */
  Block *core;
  double *mixed;
  /* The rows that wait to be multiplied: their common columns, their weights and their rare entries. */
  Strip *strips;
  double held[GRAM_DEPTH];
  Rare *rare;
  size_t depth, rare_count;
} Gram;

enum { STRIP_SIZE = GRAM_DEPTH * STRIP };

static void add_common(Gram *g) {
  Strip weighted __attribute__((aligned(64)));
  Factor a = {(const char *)weighted, 1, STRIP, 0, 0};
  for (size_t top = 0; top < g->strip_count; top++) {
    for (size_t k = 0; k < g->depth; k++)
      for (size_t v = 0; v < DENSE_VECTORS; v++) ((Doubles *)weighted[k])[v] = g->held[k] * ((Doubles *)g->strips[top][k])[v];
    size_t high = smaller(STRIP, g->common - top * STRIP);
    for (size_t left = 0; left <= top; left++) {
      double(*block)[STRIP] = g->core[row_start(top) + left];
      size_t i = 0;
      /* A row alone would wait for its own sums. */
      for (; i + DENSE_ROWS <= high && (DENSE_ROWS != 3 || i + 4 != high); i += DENSE_ROWS)
        add_block(DENSE_ROWS, a, F64, i, g->strips[left], g->depth, block + i);
      for (; DENSE_ROWS > 1 && i + 2 <= high; i += 2) add_block(2, a, F64, i, g->strips[left], g->depth, block + i);
      for (; i < high; i++) add_block(1, a, F64, i, g->strips[left], g->depth, block + i);
    }
  }
}

static void add_rare(Gram *g) {
  const Rare *first = g->rare;
  for (const Rare *a = g->rare; a < g->rare + g->rare_count; a++) {
    double factor = g->held[a->depth] * a->value, *line = g->out + row_start(g->positions[a->column]);
    for (size_t strip = 0; strip < g->strip_count; strip++)
      add_scaled(g->mixed + (a->column * g->strip_count + strip) * STRIP, g->strips[strip][a->depth], factor, STRIP);
    first = first->depth == a->depth ? first : a;
    for (const Rare *b = first; b <= a; b++)
      line[g->positions[b->column]] = MADD(factor, b->value, line[g->positions[b->column]]);
  }
}

static void add_held_rows(Gram *g) {
  add_common(g);
  add_rare(g);
  memset(g->strips, 0, g->strip_count * sizeof(Strip));
  g->depth = g->rare_count = 0;
}

INLINE void hold_rows(Matrix m, Type layout, Type type, Gram *g) {
  const uint32_t *places = g->places, spare = g->strip_count * STRIP_SIZE;
  for (size_t row = m.from; row < m.to; row++) {
    if (g->weights[row] == 0) continue;
    double *restrict line = g->strips[0][g->depth];
    Rare *restrict rare = g->rare + g->rare_count;
    uint32_t depth = g->depth;
    line[0] = 1;
    for (size_t k = m.starts[row], end = smaller(m.starts[row + 1], k + m.width); k < end; k++) {
      FETCH_AHEAD(k);
      uint32_t column = COLUMN(k), place = places[column];
      line[place] = VALUE(k);
      *rare = (Rare){column, depth, VALUE(k)};
      rare += place == spare;
    }
    g->rare_count = rare - g->rare, g->held[depth] = g->weights[row];
    if (++g->depth == GRAM_DEPTH || g->rare_count >= RARE_ENTRIES) add_held_rows(g);
  }
}

/* From evenly spaced rows. */
static void place_columns(Matrix m, Type layout, Gram *g) {
  size_t sampled = smaller(m.rows, SAMPLED_ROWS);
  for (size_t i = 0; i < sampled; i++) {
    size_t row = i * m.rows / sampled;
    for (size_t k = m.starts[row]; k < m.starts[row + 1]; k++) g->places[COLUMN(k)]++;
  }
  g->places[0] = sampled;
  for (size_t j = 0; j < m.width; j++) g->common += COMMON * g->places[j] >= sampled;
  g->strip_count = (g->common + STRIP - 1) / STRIP;
  for (size_t j = 0, next = 0; j < m.width; j++) {
    int is_common = COMMON * g->places[j] >= sampled;
    g->places[j] = is_common ? next / STRIP * STRIP_SIZE + next % STRIP : g->strip_count * STRIP_SIZE;
    next += is_common;
  }
}

/* Moves the products that involve a common column into the result. */
static void deliver(const Gram *g, size_t width) {
  size_t spare = g->strip_count * STRIP_SIZE;
  for (size_t j = 0, b = 0; j < width; j++) {
    if (g->places[j] == spare) continue;
    for (size_t i = 0, a = 0; i < width; i++) {
      size_t at = i > j ? row_start(g->positions[i]) + g->positions[j] : row_start(g->positions[j]) + g->positions[i];
      if (g->places[i] == spare) g->out[at] = g->mixed[i * g->strip_count * STRIP + b];
      else if (a <= b) g->out[at] = g->core[row_start(b / STRIP) + a / STRIP][b % STRIP][a % STRIP], a++;
    }
    b++;
  }
}

static const char *add_gram(const Arg *args, Matrix m, Gram *g) {
  REQUIRE((g->places = calloc(m.width, sizeof *g->places)) != NULL);
  place_columns(m, args[1].type, g);
  size_t blocks = row_start(g->strip_count), bytes = blocks * sizeof(Block) + m.width * g->strip_count * sizeof(double[STRIP]);
  g->core = aligned_alloc(64, bytes);
  g->strips = aligned_alloc(64, (g->strip_count + 1) * sizeof(Strip));
  g->rare = malloc((RARE_ENTRIES + m.width + 1) * sizeof(Rare));
  REQUIRE(g->core != NULL && g->strips != NULL && g->rare != NULL);
  memset(g->core, 0, bytes);
  g->mixed = (double *)(g->core + blocks);
  memset(g->strips, 0, g->strip_count * sizeof(Strip));
  FOR_LAYOUT(hold_rows, g)
  add_held_rows(g);
  deliver(g, m.width);
  return NULL;
}

/* (..., weights, positions, out): out = [1 X]' diag(weights) [1 X]. A row's columns must ascend. */
static const char *gram(const Arg *args) {
  READ_MATRIX(m);
  Gram g = {.weights = args[4].data, .positions = args[5].data, .out = args[6].data};
  size_t size = order_of(args[6].length);
  REQUIRE(args[4].length == m.rows && args[5].length == m.width && row_start(size) == args[6].length);
  REQUIRE(g.positions[0] == 0 && g.positions[m.width - 1] < size);
  for (size_t j = 1; j < m.width; j++) REQUIRE(g.positions[j - 1] < g.positions[j]);
  memset(g.out, 0, args[6].length * sizeof(double));
  fault = add_gram(args, m, &g);
  free(g.places), free(g.core), free(g.strips), free(g.rare);
  return fault;
}
