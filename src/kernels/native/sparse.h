/* Products with one cell's sparse matrix. Every kernel takes (starts, columns, values, width, ...).
 * Column 0 is not stored: it stands for a column of ones. Stored columns were checked to lie below
 * `width` when the cell was built. Absent values are all 1, and absent columns mean that every row has them all. */
#pragma once
#include "dense.h"

/* Rows [from, to) of a matrix. Their values start at entry `first`, and `last` is the whole matrix's last entry. */
typedef struct {
  const uint32_t *starts;
  const void *columns, *values;
  size_t rows, width, from, to, first, last;
  /* If it is there, rows where it is 0 are not multiplied. */
  const double *mask;
} Matrix;

/* The values are absent, one array, or a list of arrays that each hold whole rows. */
static const char *read_matrix(const Arg *args, Matrix *m) {
  REQUIRE(args[0].length > 0 && args[3].number >= 1);
  *m = (Matrix){.starts = args[0].data, .columns = args[1].data, .rows = args[0].length - 1, .width = args[3].number};
  size_t entries = args[1].type == ABSENT ? m->rows * (m->width - 1) : args[1].length;
  REQUIRE(m->starts[0] == 0 && m->starts[m->rows] == entries);
  m->last = entries - 1;
  size_t values = args[2].type == ABSENT ? entries : args[2].type == LIST ? 0 : args[2].length;
  if (args[2].type == LIST) {
    REQUIRE(args[2].length > 0);
    for (size_t piece = 0; piece < args[2].length; piece++) values += ((const Arg *)args[2].data)[piece].length;
  }
  REQUIRE(values == entries);
  return NULL;
}

/* The row after the last that ends within `end` entries. */
static size_t rows_within(const Matrix *m, size_t end) {
  size_t low = m->from, high = m->rows;
  while (low < high) {
    size_t middle = (low + high + 1) / 2;
    if (m->starts[middle] <= end) low = middle;
    else high = middle - 1;
  }
  return low;
}

#define COLUMN(k)                                           \
  (layout == U16   ? (size_t)((const uint16_t *)m.columns)[k] \
   : layout == U32 ? (size_t)((const uint32_t *)m.columns)[k] \
                   : (k) - m.starts[row] + 1)
#define VALUE(k) real_at(m.values, type, (k) - m.first)
/* The entries are read once a pass, and the scattered reads keep the processor from fetching them early itself. */
#define FETCH_AHEAD(k)                                                                                   \
  do {                                                                                                   \
    if (type != ABSENT) __builtin_prefetch((const char *)m.values + ((k) - m.first) * size_of(type) + 2048); \
    if (layout != ABSENT) __builtin_prefetch((const char *)m.columns + (k) * size_of(layout) + 1024); \
  } while (0)

/* A tile that needs 32-bit columns has more weights than a core's own caches hold. The processor would wait for only a few at
 * a time, and for none past a row whose length it guessed wrong. */
enum { ENTRIES_AHEAD = 64 };
#define FETCH_SCATTERED(array, stride, k) \
  (layout == U32 ? __builtin_prefetch(array + stride * COLUMN(smaller((k) + ENTRIES_AHEAD, m.last)), 0, 2) : (void)0)

/* Runs `body` on each piece of the values in turn, compiled once for each way of storing them. */
#define FOR_VALUES(body, layout, ...)                         \
  (piece->type == F64   ? body(m, layout, F64, __VA_ARGS__)   \
   : piece->type == F32 ? body(m, layout, F32, __VA_ARGS__)   \
                        : body(m, layout, ABSENT, __VA_ARGS__))
#define FOR_LAYOUT(body, ...)                                                                     \
  for (size_t p = 0; p < (args[2].type == LIST ? args[2].length : 1); p++, m.from = m.to) {       \
    const Arg *piece = args[2].type == LIST ? (const Arg *)args[2].data + p : &args[2];           \
    m.values = piece->data, m.first = m.starts[m.from];                                           \
    m.to = piece->type == ABSENT ? m.rows : rows_within(&m, m.first + piece->length);             \
    REQUIRE(piece->type == ABSENT || m.starts[m.to] == m.first + piece->length);                  \
    args[1].type == U16   ? FOR_VALUES(body, U16, __VA_ARGS__)                                    \
    : args[1].type == U32 ? FOR_VALUES(body, U32, __VA_ARGS__)                                    \
                          : FOR_VALUES(body, ABSENT, __VA_ARGS__);                                \
  }

#define READ_MATRIX(m)                       \
  Matrix m;                                  \
  const char *fault = read_matrix(args, &m); \
  if (fault) return fault

/* Where most rows are empty, as on a grid of many columns, a branch on a row's length cannot be foreseen. There we go
 * through the entries of a stretch of rows instead, with the same operations in the same order. */
#define STRETCH 256

INLINE int is_thin(Matrix m, Type layout) {
  return layout != ABSENT && m.to - m.from >= STRETCH && m.starts[m.to] - m.starts[m.from] < m.to - m.from;
}

/* The row of each of the stretch's entries, counted from its first. False if a row has four, or all have too many. */
INLINE int rows_of_entries(Matrix m, uint16_t rows[STRETCH + 4]) {
  const uint32_t *starts = m.starts + m.from;
  uint32_t n = m.to - m.from, first = starts[0], entries = starts[n] - first, longest = 0;
  for (size_t row = 0; row < n; row++) {
    uint32_t length = starts[row + 1] - starts[row];
    longest = length > longest ? length : longest;
  }
  if (entries > STRETCH || longest >= 4) return 0;
  /* What a row writes past its own entries, the next row writes again. */
  for (size_t row = 0; row < n; row++) {
    uint64_t four = row * 0x0001000100010001u;
    memcpy(rows + (starts[row] - first), &four, sizeof four);
  }
  return 1;
}

/* Of a row's entries before `end`. */
INLINE double row_product(Matrix m, Type layout, Type type, size_t row, size_t end, const double *w) {
  double a = w[0], b = 0, c = 0, d = 0;
  size_t k = m.starts[row];
  for (; k + 4 <= end; k += 4) {
    FETCH_AHEAD(k);
    for (size_t each = k; each < k + 4; each++) FETCH_SCATTERED(w, 1, each);
    a = MADD(VALUE(k), w[COLUMN(k)], a);
    b = MADD(VALUE(k + 1), w[COLUMN(k + 1)], b);
    c = MADD(VALUE(k + 2), w[COLUMN(k + 2)], c);
    d = MADD(VALUE(k + 3), w[COLUMN(k + 3)], d);
  }
  for (; k < end; k++) FETCH_SCATTERED(w, 1, k), a = MADD(VALUE(k), w[COLUMN(k)], a);
  return (a + b) + (c + d);
}

INLINE void multiply_rows(Matrix m, Type layout, Type type, const double *w, double *out) {
  for (size_t row = m.from; row < m.to; row++)
    out[row] = row_product(m, layout, type, row, m.mask && m.mask[row] == 0 ? m.starts[row] : m.starts[row + 1], w);
}

INLINE void multiply_single(Matrix m, Type layout, Type type, const double *w, double *out) {
  if (m.mask || !is_thin(m, layout)) return multiply_rows(m, layout, type, w, out);
  uint16_t rows[STRETCH + 4];
  for (size_t end = m.to, row = m.from; row < end; row = m.to) {
    m.from = row, m.to = row + STRETCH < end ? row + STRETCH : end;
    if (!rows_of_entries(m, rows)) {
      multiply_rows(m, layout, type, w, out);
      continue;
    }
    double *restrict sums = out + row, offset = w[0];
    for (size_t i = 0; i < m.to - row; i++) sums[i] = offset;
    for (size_t i = 0, k = m.starts[row]; k < m.starts[m.to]; i++, k++)
      FETCH_SCATTERED(w, 1, k), sums[rows[i]] = MADD(VALUE(k), w[COLUMN(k)], sums[rows[i]]);
    /* The other lanes' zeros would turn -0 into 0. */
    for (size_t i = 0; i < m.to - row; i++) sums[i] += 0.0;
  }
}

INLINE void add_scaled(double *restrict to, const double *restrict from, double factor, size_t n) {
  for (size_t i = 0; i < n; i++) to[i] = MADD(factor, from[i], to[i]);
}

INLINE void multiply_stack(Matrix m, Type layout, Type type, const double *w, size_t stride, double *out) {
  out += m.from * stride;
  if (layout == ABSENT && !m.mask) {
    size_t depth = m.width - 1, rows = m.to - m.from;
    for (size_t row = 0; row < rows; row++) memcpy(out + row * stride, w, stride * sizeof(double));
    add_product(m.values, type, depth, 1, rows, depth, w + stride, stride, out);
    return;
  }
  for (size_t row = m.from; row < m.to; row++, out += stride) {
    memcpy(out, w, stride * sizeof(double));
    if (m.mask && m.mask[row] == 0) continue;
    for (size_t k = m.starts[row]; k < m.starts[row + 1]; k++)
      add_scaled(out, w + COLUMN(k) * stride, VALUE(k), stride);
  }
}

/* (..., weights, stride, out[, mask]): out = [1 X] weights */
static const char *multiply(const Arg *args) {
  READ_MATRIX(m);
  REQUIRE(args[7].type == ABSENT || args[7].length == m.rows);
  m.mask = args[7].data;
  size_t stride = args[5].number;
  REQUIRE(stride > 0 && args[4].length == m.width * stride && args[6].length == m.rows * stride);
  if (stride == 1) FOR_LAYOUT(multiply_single, args[4].data, args[6].data)
  else FOR_LAYOUT(multiply_stack, args[4].data, stride, args[6].data)
  return NULL;
}

INLINE void transposed_rows(Matrix m, Type layout, Type type, const double *r, double *out) {
  double ones = out[0];
  for (size_t row = m.from; row < m.to; row++) {
    double factor = r[row];
    if (factor == 0) continue;
    ones += factor;
    size_t k = m.starts[row], end = m.starts[row + 1];
    for (; k + 4 <= end; k += 4) {
      FETCH_AHEAD(k);
#pragma GCC unroll 4
      for (size_t each = k; each < k + 4; each++)
        FETCH_SCATTERED(out, 1, each), out[COLUMN(each)] = MADD(VALUE(each), factor, out[COLUMN(each)]);
    }
    for (; k < end; k++) FETCH_SCATTERED(out, 1, k), out[COLUMN(k)] = MADD(VALUE(k), factor, out[COLUMN(k)]);
  }
  out[0] = ones;
}

INLINE void transposed_single(Matrix m, Type layout, Type type, const double *r, double *out) {
  if (!is_thin(m, layout)) return transposed_rows(m, layout, type, r, out);
  uint16_t rows[STRETCH + 4];
  for (size_t end = m.to, row = m.from; row < end; row = m.to) {
    m.from = row, m.to = row + STRETCH < end ? row + STRETCH : end;
    if (!rows_of_entries(m, rows)) {
      transposed_rows(m, layout, type, r, out);
      continue;
    }
    double ones = out[0];
    for (size_t i = row; i < m.to; i++) ones += r[i];
    out[0] = ones;
    for (size_t i = 0, k = m.starts[row]; k < m.starts[m.to]; i++, k++) {
      FETCH_SCATTERED(out, 1, k);
      double factor = r[row + rows[i]];
      if (factor != 0) out[COLUMN(k)] = MADD(VALUE(k), factor, out[COLUMN(k)]);
    }
  }
}

INLINE void transposed_stack(Matrix m, Type layout, Type type, const double *r, size_t stride, double *out) {
  r += m.from * stride;
  if (layout == ABSENT) {
    for (size_t row = 0; row < m.to - m.from; row++) add_scaled(out, r + row * stride, 1, stride);
    add_product(m.values, type, 1, m.width - 1, m.width - 1, m.to - m.from, r, stride, out + stride);
    return;
  }
  for (size_t row = m.from; row < m.to; row++, r += stride) {
    add_scaled(out, r, 1, stride);
    for (size_t k = m.starts[row]; k < m.starts[row + 1]; k++)
      add_scaled(out + COLUMN(k) * stride, r, VALUE(k), stride);
  }
}

/* (..., rows, stride, out): out = [1 X]' rows */
static const char *multiply_transposed(const Arg *args) {
  READ_MATRIX(m);
  size_t stride = args[5].number;
  REQUIRE(stride > 0 && args[4].length == m.rows * stride && args[6].length == m.width * stride);
  memset(args[6].data, 0, args[6].length * sizeof(double));
  if (stride == 1) FOR_LAYOUT(transposed_single, args[4].data, args[6].data)
  else FOR_LAYOUT(transposed_stack, args[4].data, stride, args[6].data)
  return NULL;
}

INLINE void spread_rows(Matrix m, Type layout, Type type, const double *weights, const double *means, double *out) {
  for (size_t row = m.from; row < m.to; row++) {
    double weight = weights[row];
    if (weight == 0) continue;
    out[1] += weight;
    for (size_t k = m.starts[row], end = m.starts[row + 1]; k < end; k++) {
      FETCH_AHEAD(k);
      FETCH_SCATTERED(means, 1, k), FETCH_SCATTERED(out, 2, k);
      size_t j = COLUMN(k);
      double distance = VALUE(k) - means[j];
      out[2 * j] = MADD(weight * distance, distance, out[2 * j]);
      out[2 * j + 1] += weight;
    }
  }
}

/* (..., rowWeights, means, out): for each column, over its stored entries, the weighted sum of
 * squared distances from its mean and the sum of the weights. */
static const char *spread(const Arg *args) {
  READ_MATRIX(m);
  REQUIRE(args[4].length == m.rows && args[5].length == m.width && args[6].length == 2 * m.width);
  memset(args[6].data, 0, args[6].length * sizeof(double));
  FOR_LAYOUT(spread_rows, args[4].data, args[5].data, args[6].data)
  return NULL;
}
