/* Moves the entries of sparse rows about while a cell is built. */
#include "coordinates.h"
#include "vectors.h"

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

/* (marks, count, columnMap) */
static const char *number_marks(const Arg *args) {
  uint32_t *marks = args[0].data, *column_map = args[2].data, count = 0;
  REQUIRE(args[1].length == 1);
  for (size_t j = 0; j < args[0].length; j++) count += marks[j] != 0;
  *(uint32_t *)args[1].data = count;
  if (args[2].type == ABSENT) return NULL;
  REQUIRE(args[2].length == (size_t)count + 1);
  column_map[0] = 0;
  for (size_t j = 0, next = 1; next <= count; j++) {
    int is_marked = marks[j] != 0;
    column_map[next] = j + 1, marks[j] = is_marked ? next : 0, next += is_marked;
  }
  return NULL;
}

INLINE int translate_each(Type type, Arg columns, size_t first, Arg numbers, Arg out) {
  for (size_t k = 0; k < columns.length; k++) {
    size_t at = column_at(columns.data, type, k) - first;
    if (numbers.type != ABSENT && at >= numbers.length) return 0;
    uint32_t number = numbers.type == ABSENT ? at : ((const uint32_t *)numbers.data)[at];
    if (out.type == U16) ((uint16_t *)out.data)[k] = number;
    else ((uint32_t *)out.data)[k] = number;
  }
  return 1;
}

/* (columns, first, numbers, out): out = numbers[columns - first], or with no numbers, columns - first */
static const char *translate_columns(const Arg *args) {
  REQUIRE(args[3].length == args[0].length);
  int fits = FOR_COLUMNS(args[0], translate_each, args[0], (ptrdiff_t)args[1].number, args[2], args[3]);
  return fits ? NULL : "a column has no number";
}

/* With no branch on an entry, which could not be foreseen. */
INLINE size_t first_at_least(Arg columns, size_t from, size_t to, double least) {
  if (from == to) return from;
  for (size_t length = to - from; length > 1; length -= length / 2)
    from += column_at(columns.data, columns.type, from + length / 2 - 1) < least ? length / 2 : 0;
  return from + (column_at(columns.data, columns.type, from) < least);
}

/* (starts, columns, lowest, beyond, firsts, outStarts) */
static const char *find_runs(const Arg *args) {
  const uint32_t *starts = args[0].data;
  uint32_t *firsts = args[4].data, *out = args[5].data;
  REQUIRE(args[0].length == args[4].length + 1 && args[5].length == args[0].length);
  out[0] = 0;
  for (size_t row = 0; row < args[4].length; row++) {
    REQUIRE(starts[row] <= starts[row + 1] && starts[row + 1] <= args[1].length);
    size_t first = firsts[row] = first_at_least(args[1], starts[row], starts[row + 1], args[2].number);
    out[row + 1] = out[row] + (first_at_least(args[1], first, starts[row + 1], args[3].number) - first);
  }
  return NULL;
}

/* (starts, first, out) */
static const char *move_starts(const Arg *args) {
  const uint32_t *starts = args[0].data, first = args[1].number;
  REQUIRE(args[2].length == args[0].length);
  for (size_t row = 0; row < args[0].length; row++) ((uint32_t *)args[2].data)[row] = first + (starts[row] - starts[0]);
  return NULL;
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

/* (source, starts, places, out): row i of source, which begins at starts[i], goes to out at places[i] */
static const char *place_runs(const Arg *args) {
  const uint32_t *starts = args[1].data, *places = args[2].data;
  size_t rows = args[2].length, size = size_of(args[0].type);
  REQUIRE(args[3].type == args[0].type && args[1].length == rows + 1);
  for (size_t row = 0; row < rows; row++) {
    size_t at = starts[row], end = starts[row + 1], length = end - at;
    REQUIRE(at <= end && end <= args[0].length && places[row] + length <= args[3].length);
    if (length) memcpy((char *)args[3].data + places[row] * size, (const char *)args[0].data + at * size, length * size);
  }
  return NULL;
}

enum { LONGEST_SORTED_ROW = 256, KEYS = VECTOR_BYTES / sizeof(int32_t) };
typedef int32_t Keys __attribute__((vector_size(VECTOR_BYTES)));

/* (starts, columns, values): each entry's place is the number of those that go before it, which takes no branch. */
static const char *sort_rows(const Arg *args) {
  const uint32_t *starts = args[0].data;
  REQUIRE(args[0].length > 0 && starts[args[0].length - 1] == args[1].length && args[1].length == args[2].length);
  for (size_t row = 0; row + 1 < args[0].length; row++) {
    REQUIRE(starts[row] <= starts[row + 1] && starts[row + 1] <= args[1].length);
    size_t n = starts[row + 1] - starts[row];
    if (n > LONGEST_SORTED_ROW) continue;
    uint32_t *columns = (uint32_t *)args[1].data + starts[row];
    double *values = (double *)args[2].data + starts[row], own[LONGEST_SORTED_ROW];
    int32_t keys[LONGEST_SORTED_ROW + KEYS], places[LONGEST_SORTED_ROW + KEYS];
    for (size_t k = 0; k < n; k++) keys[k] = columns[k] & INT32_MAX, own[k] = values[k];
    memset(keys + n, 0, sizeof(Keys));
    for (int32_t first = 0; first < (int32_t)n; first += KEYS) {
      Keys some, order, counts = {0};
      memcpy(&some, keys + first, sizeof some);
      for (int l = 0; l < KEYS; l++) order[l] = first + l;
      /* A comparison that holds is -1, so an earlier entry is compared by one less, and wins a tie. */
      for (int32_t k = 0; k < (int32_t)n; k++) counts -= keys[k] + (k < order) < some;
      memcpy(places + first, &counts, sizeof counts);
    }
    for (size_t k = 0; k < n; k++) columns[places[k]] = keys[k], values[places[k]] = own[k];
  }
  return NULL;
}

/* (starts, columns, values, edges, offsets, rows, outColumns, outValues) */
static const char *deal_entries(const Arg *args) {
  const uint32_t *starts = args[0].data, *columns = args[1].data, *edges = args[3].data;
  uint32_t *offsets = args[4].data;
  size_t n = args[1].length, ranges = args[3].length - 1;
  REQUIRE(args[0].length > 0 && args[0].length <= 65537 && starts[0] == 0 && starts[args[0].length - 1] == n);
  REQUIRE(args[3].length > 1 && args[4].length == ranges + 1 && edges[0] <= edges[ranges]);
  REQUIRE(args[2].length == n && args[5].type == U16 && args[5].length == n && args[6].length == n && args[7].length == n);
  for (size_t row = 1; row < args[0].length; row++) REQUIRE(starts[row - 1] <= starts[row]);
  uint32_t lowest = edges[0], span = edges[ranges] - lowest, *restrict out_columns = args[6].data;
  uint64_t per_index = span ? ((uint64_t)ranges << 32) / span : 0;
  uint16_t *restrict rows = args[5].data;
  Arg out = args[7];
  REQUIRE(all_within(columns, n, lowest, span));
  memset(offsets, 0, (ranges + 1) * sizeof *offsets);
  for (int is_placing = 0; is_placing < 2; is_placing++) {
    for (size_t row = 0, count = is_placing ? args[0].length - 1 : 1, k = 0; row < count; row++)
      for (size_t end = is_placing ? starts[row + 1] : n; k < end; k++) {
        /* Ranges are of nearly one size, so the guess is seldom wrong. */
        uint32_t column = columns[k], range = (column - lowest) * per_index >> 32;
        while (column < edges[range]) range--;
        while (column >= edges[range + 1]) range++;
        size_t at = offsets[range + 1]++;
        if (!is_placing) continue;
        rows[at] = row, out_columns[at] = column;
        set_real(out.data, out.type, at, ((const double *)args[2].data)[k]);
      }
    /* Each range's count becomes its start, and grows to its end as it is filled. */
    for (size_t range = 1, start = 0; !is_placing && range <= ranges; range++) {
      size_t count = offsets[range];
      offsets[range] = start, start += count;
    }
  }
  return NULL;
}

/* (rows, first, ends) */
static const char *end_rows(const Arg *args) {
  const uint16_t *rows = args[0].data;
  uint32_t *restrict ends = args[2].data, total = args[1].number;
  REQUIRE(args[0].type == U16);
  memset(ends, 0, args[2].length * sizeof *ends);
  for (size_t k = 0; k < args[0].length; k++) {
    REQUIRE(rows[k] < args[2].length);
    ends[rows[k]]++;
  }
  for (size_t row = 0, n = args[2].length; row < n; row++) ends[row] = total += ends[row];
  return NULL;
}
