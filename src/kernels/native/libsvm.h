/* Reads the LIBSVM lines that have the common form, and stops before any other. Those, and every error, are left to
 * ../../formats/libsvm/parse.ts, which gives the same numbers for the lines that are read here. */
#include "decimals.h"

enum { MOST_INDEX_DIGITS = 10, LONGEST_UNSORTED_ROW = 1024 };

/* Returns the end of the number, or NULL if it is not one that can be read exactly here. */
INLINE const uint8_t *read_number(const uint8_t *at, const uint8_t *end, double *value) {
  uint64_t negative = *at == '-', digits = 0;
  const uint8_t *first = at += negative;
  ptrdiff_t places = 0, count = 0;
  if (at[0] == '0' && at[1] == '.') at++;
  else count = (at = read_digits(at, end, &digits)) - first;
  if (at == first) return NULL;
  if (*at == '.') {
    const uint8_t *point = ++at;
    count += places = (at = read_digits(at, end, &digits)) - point;
    if (count > MOST_DIGITS && count == places) while (*point++ == '0') count--;
  }
  if ((*at | 32) == 'e') {
    int down = *++at == '-';
    uint64_t exponent = 0;
    first = at += down || *at == '+';
    at = read_digits(at, end, &exponent);
    if (at == first || at - first > 4) return NULL;
    places += down ? (ptrdiff_t)exponent : -(ptrdiff_t)exponent;
  }
  double size;
  if (count > MOST_DIGITS || !nearest_double(digits, places, &size)) return NULL;
  *value = from_bits(bits_of(size) | negative << 63);
  return at;
}

INLINE int is_blank(uint8_t byte) { return byte == ' ' || byte == '\t'; }

/* By insertion, since hashed features come in any order. Returns 0 if the row is long or repeats an index. */
static int sort_row(uint32_t *columns, double *values, size_t length) {
  if (length > LONGEST_UNSORTED_ROW) return 0;
  for (size_t next = 1; next < length; next++) {
    uint32_t index = columns[next];
    double value = values[next];
    size_t at = next;
    for (; at > 0 && columns[at - 1] > index; at--) columns[at] = columns[at - 1], values[at] = values[at - 1];
    if (at > 0 && columns[at - 1] == index) return 0;
    columns[at] = index, values[at] = value;
  }
  return 1;
}

/* (text, cursor, labels, starts, columns, values), where the cursor is [position, rows, largest index]. */
static const char *read_plain_lines(const Arg *args) {
  const uint8_t *text = args[0].data, *end = text + args[0].length;
  double *cursor = args[1].data, *labels = args[2].data, *values = args[5].data;
  uint32_t *starts = args[3].data, *columns = args[4].data;
  REQUIRE(args[1].length == 3 && args[0].length > 0 && end[-1] == '\n' && cursor[0] >= 0 && cursor[1] >= 0);
  size_t position = cursor[0], rows = cursor[1], room = smaller(args[4].length, args[5].length);
  REQUIRE(position <= args[0].length && rows < args[3].length && args[2].length >= args[3].length);
  /* A row takes at least two bytes, and an entry four. */
  size_t left = args[0].length - position;
  REQUIRE(rows + left / 2 < args[3].length && starts[rows] + left / 4 <= room);

  for (const uint8_t *at = text + position; at < end; position = at - text) {
    size_t entries = starts[rows];
    uint64_t largest = 0;
    int ascends = 1;
    double label;
    if (!(at = read_number(at + (at[0] == '+' && at[1] != '-'), end, &label))) break;
    if (label >= 1e15 || label <= -1e15) break;
    while (at && is_blank(*at)) {
      const uint8_t *first = ++at;
      uint64_t index = 0;
      at = read_digits(at, end, &index);
      if (at == first) continue;
      double value = 0;
      int is_entry = *at == ':' && index - 1 < UINT32_MAX && at - first <= MOST_INDEX_DIGITS;
      at = is_entry ? read_number(at + 1, end, &value) : NULL;
      if (!at) break;
      ascends &= index > largest;
      largest = index > largest ? index : largest;
      columns[entries] = index;
      values[entries] = value;
      entries += value != 0;
    }
    if (!at || *(at += *at == '\r') != '\n') break;
    if (!ascends && !sort_row(columns + starts[rows], values + starts[rows], entries - starts[rows])) break;
    at++;
    labels[rows] = label + 0.0;
    starts[++rows] = entries;
    if (largest && largest > cursor[2]) cursor[2] = largest;
  }
  cursor[0] = position, cursor[1] = rows;
  return NULL;
}
