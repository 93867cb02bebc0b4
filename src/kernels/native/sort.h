/* Sorts doubles that are not NaN by their bits, a digit at a time from the last. */
#pragma once
#include <stdlib.h>

#include "arithmetic.h"

enum { DIGIT = 11, DIGITS = 6, BINS = 1 << DIGIT };

/* Keys are in the order of the numbers. */
INLINE size_t digit_of(double x, int place) {
  uint64_t bits = bits_of(x), key = bits ^ ((uint64_t)((int64_t)bits >> 63) | (uint64_t)1 << 63);
  return key >> (DIGIT * place) & (BINS - 1);
}

/* (numbers) */
static const char *sort(const Arg *args) {
  size_t n = args[0].length;
  REQUIRE(n <= UINT32_MAX);
  double *spare = malloc(n * sizeof(double) + DIGITS * BINS * sizeof(uint32_t)), *from = args[0].data, *to = spare;
  REQUIRE(spare != NULL);
  uint32_t(*next)[BINS] = memset(spare + n, 0, DIGITS * sizeof *next);
  for (size_t i = 0; i < n; i++)
    for (int place = 0; place < DIGITS; place++) next[place][digit_of(from[i], place)]++;
  _Static_assert(DIGITS % 2 == 0, "the last pass must end in the caller's array");
  for (int place = 0; place < DIGITS; place++) {
    for (uint32_t bin = 0, before = 0; bin < BINS; bin++) {
      uint32_t count = next[place][bin];
      next[place][bin] = before, before += count;
    }
    for (size_t i = 0; i < n; i++) to[next[place][digit_of(from[i], place)]++] = from[i];
    double *filled = to;
    to = from, from = filled;
  }
  free(spare);
  return NULL;
}
