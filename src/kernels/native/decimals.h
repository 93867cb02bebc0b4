/* From decimal digits to the nearest double. */
#pragma once
#include "arithmetic.h"

enum { MOST_DIGITS = 19, MOST_EXACT_POWER = 22, MOST_PLACES = 27 };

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

/* The double nearest to digits / 10^places. Returns 0 if that cannot be had cheaply. */
INLINE int nearest_double(uint64_t digits, ptrdiff_t places, double *size) {
  /* Where both operands are exact, one operation gives it. */
  int exact = digits < (uint64_t)1 << 53;
  if (exact && (size_t)places <= MOST_EXACT_POWER) *size = (int64_t)digits / POWERS[places];
  else if (exact && (size_t)-places <= MOST_EXACT_POWER) *size = (int64_t)digits * POWERS[-places];
  else if (digits && (size_t)places <= MOST_PLACES) *size = long_quotient(digits, places);
  else return 0;
  return 1;
}
