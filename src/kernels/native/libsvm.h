/* Reads the LIBSVM lines that have the common form, and stops before any other. Those, and every error, are left to
 * ../../formats/libsvm.ts, which gives the same numbers for the lines that are read here. */
#include "arithmetic.h"

enum { MOST_DIGITS = 19, MOST_EXACT_POWER = 22, MOST_PLACES = 27, MOST_INDEX_DIGITS = 9 };

static const uint64_t TENS[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
static const double POWERS[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* Appends the digits at `at` to a number, eight at a time, and returns their end. The text ends in a line feed. */
INLINE const uint8_t *read_digits(const uint8_t *at, const uint8_t *end, uint64_t *number) {
  for (;;) {
    uint64_t x = 0;
    if (__builtin_expect(end - at >= 8, 1)) memcpy(&x, at, 8);
    else for (int i = 0; i < end - at; i++) x |= (uint64_t)at[i] << 8 * i;
    x ^= 0x3030303030303030;
    uint64_t others = ((x + 0x7676767676767676) | x) & 0x8080808080808080;
    unsigned count = others ? (unsigned)__builtin_ctzll(others) / 8 : 8;
    if (count == 0) return at;
    x <<= 64 - 8 * count;
    x = (x * 2561 >> 8) & 0x00ff00ff00ff00ff;
    x = (x * 6553601 >> 16) & 0x0000ffff0000ffff;
    *number = *number * TENS[count] + (x * 42949672960001 >> 32);
    at += count;
    if (others) return at;
  }
}

/* The double nearest to digits / 10^places, by a long division whose remainder marks the last bit. */
static double long_quotient(uint64_t digits, int places) {
  uint64_t fives = 1;
  for (uint64_t square = 5, rest = places; rest; rest /= 2, square *= square) fives *= rest & 1 ? square : 1;
  int up = __builtin_clzll(digits), down = __builtin_clzll(fives);
  unsigned __int128 dividend = (unsigned __int128)(digits << up) << 62;
  uint64_t divisor = fives << down, quotient = dividend / divisor;
  quotient |= (uint64_t)dividend != quotient * divisor;
  return (double)(int64_t)quotient * from_bits((uint64_t)(1023 + down - up - 62 - places) << 52);
}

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
  if (count > MOST_DIGITS) return NULL;
  /* Where both operands are exact, one operation gives the nearest double. */
  int exact = digits < (uint64_t)1 << 53;
  double size;
  if (exact && (size_t)places <= MOST_EXACT_POWER) size = (int64_t)digits / POWERS[places];
  else if (exact && (size_t)-places <= MOST_EXACT_POWER) size = (int64_t)digits * POWERS[-places];
  else if (digits && (size_t)places <= MOST_PLACES) size = long_quotient(digits, places);
  else return NULL;
  *value = from_bits(bits_of(size) | negative << 63);
  return at;
}

INLINE int is_blank(uint8_t byte) { return byte == ' ' || byte == '\t'; }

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
    uint64_t previous = 0;
    double label;
    if (!(at = read_number(at + (at[0] == '+' && at[1] != '-'), end, &label))) break;
    while (at && is_blank(*at)) {
      const uint8_t *first = ++at;
      uint64_t index = 0;
      at = read_digits(at, end, &index);
      if (at == first) continue;
      double value = 0;
      int is_entry = *at == ':' && index > previous && at - first <= MOST_INDEX_DIGITS;
      at = is_entry ? read_number(at + 1, end, &value) : NULL;
      if (!at) break;
      columns[entries] = previous = index;
      values[entries] = value;
      entries += value != 0;
    }
    if (!at || *(at += *at == '\r') != '\n') break;
    at++;
    labels[rows] = label + 0.0;
    starts[++rows] = entries;
    if (previous && previous > cursor[2]) cursor[2] = previous;
  }
  cursor[0] = position, cursor[1] = rows;
  return NULL;
}

static const Kernel readers[] = {{"readPlainLines", "bdduud", read_plain_lines}, {0}};
