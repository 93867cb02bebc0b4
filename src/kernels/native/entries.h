/* Moves the entries of sparse rows about while a cell is built. */
#include "arithmetic.h"

#define FOR_COLUMNS(arg, body, ...) ((arg).type == U16 ? body(U16, __VA_ARGS__) : body(U32, __VA_ARGS__))

INLINE size_t column_at(const void *data, Type type, size_t k) {
  return type == U16 ? ((const uint16_t *)data)[k] : ((const uint32_t *)data)[k];
}

INLINE int mark_each(Type type, Arg columns, size_t first, Arg marks) {
  for (size_t k = 0; k < columns.length; k++) {
    size_t at = column_at(columns.data, type, k) - first;
    if (at >= marks.length) return 0;
    ((uint32_t *)marks.data)[at] = 1;
  }
  return 1;
}

/* (columns, first, marks): marks[column - first] = 1 */
static const char *mark_columns(const Arg *args) {
  return FOR_COLUMNS(args[0], mark_each, args[0], (ptrdiff_t)args[1].number, args[2]) ? NULL : "a column has no mark";
}

INLINE int translate_each(Type type, Arg columns, size_t first, Arg numbers, Arg out) {
  for (size_t k = 0; k < columns.length; k++) {
    size_t at = column_at(columns.data, type, k) - first;
    if (at >= numbers.length) return 0;
    uint32_t number = ((const uint32_t *)numbers.data)[at];
    if (out.type == U16) ((uint16_t *)out.data)[k] = number;
    else ((uint32_t *)out.data)[k] = number;
  }
  return 1;
}

/* (columns, first, numbers, out): out = numbers[columns - first] */
static const char *translate_columns(const Arg *args) {
  REQUIRE(args[3].length == args[0].length);
  int fits = FOR_COLUMNS(args[0], translate_each, args[0], (ptrdiff_t)args[1].number, args[2], args[3]);
  return fits ? NULL : "a column has no number";
}

/* (source, firsts, starts, out): row i of out, which begins at starts[i], is the run of source from firsts[i] */
static const char *copy_runs(const Arg *args) {
  const uint32_t *firsts = args[1].data, *starts = args[2].data;
  size_t rows = args[1].length, size = size_of(args[0].type);
  REQUIRE(args[3].type == args[0].type && args[2].length == rows + 1 && starts[rows] == args[3].length);
  for (size_t row = 0; row < rows; row++) {
    size_t at = starts[row], end = starts[row + 1], length = end - at;
    REQUIRE(at <= end && end <= args[3].length && firsts[row] + length <= args[0].length);
    if (length) memcpy((char *)args[3].data + at * size, (const char *)args[0].data + firsts[row] * size, length * size);
  }
  return NULL;
}
