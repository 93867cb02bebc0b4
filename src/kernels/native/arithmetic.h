/* Scalar building blocks. The compiler may vectorise them but never reorder or contract them
 * (-ffp-contract=off), so every instruction set with fused multiply-add gives the same bits. */
#pragma once
#include <math.h>
#include <string.h>

#include "kernel.h"

#define INLINE static inline __attribute__((always_inline))

#ifdef FUSED
#define MADD(a, b, c) __builtin_fma(a, b, c)
#else
#define MADD(a, b, c) ((a) * (b) + (c))
#endif

/* Long arrays are worked through in tiles that stay in the first-level cache. */
enum { TILE = 512, LANES = 32 };

INLINE size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

INLINE uint64_t bits_of(double x) {
  uint64_t bits;
  memcpy(&bits, &x, 8);
  return bits;
}

INLINE double from_bits(uint64_t bits) {
  double x;
  memcpy(&x, &bits, 8);
  return x;
}

INLINE double real_at(const void *data, Type type, size_t i) {
  return type == F64 ? ((const double *)data)[i] : type == F32 ? ((const float *)data)[i] : 1;
}

INLINE void set_real(void *data, Type type, size_t i, double x) {
  if (type == F64) ((double *)data)[i] = x;
  else ((float *)data)[i] = (float)x;
}

/* Adding this rounds to an integer, which then stands in the low bits. */
static const double ROUNDER = 0x1.8p52;
static const double LN2_HIGH = 0x1.62e42fee00000p-1, LN2_LOW = 0x1.a39ef35793c76p-33;

INLINE double power_of_two(double k) { return from_bits((bits_of(k + ROUNDER) + 1023) << 52); }

/* The steps of a series wait for each other, so this many series go step by step together. */
enum { ABREAST = 32 };
#define EACH_ABREAST for (size_t l = 0; l < n; l++)

/* exp(x) = 2^k exp(r) with |r| <= ln(2)/2, by Taylor's series. 2^k is applied in two halves so that
 * overflow and gradual underflow come out of the multiplication. */
INLINE void exponentials_abreast(double *x, size_t n) {
  static const double terms[] = {1. / 479001600, 1. / 39916800, 1. / 3628800, 1. / 362880, 1. / 40320,
                                 1. / 5040,      1. / 720,      1. / 120,     1. / 24,     1. / 6,
                                 1. / 2,         1,             1};
  double k[ABREAST], r[ABREAST], p[ABREAST];
  EACH_ABREAST {
    double y = x[l] > 710 ? 710 : x[l];
    y = y < -746 ? -746 : y;
    k[l] = MADD(y, 0x1.71547652b82fep0, ROUNDER) - ROUNDER;
    r[l] = MADD(k[l], -LN2_LOW, MADD(k[l], -LN2_HIGH, y)), p[l] = 1. / 6227020800;
  }
#pragma GCC unroll 13
  for (int t = 0; t < 13; t++) EACH_ABREAST p[l] = MADD(p[l], r[l], terms[t]);
  EACH_ABREAST {
    double half = (k[l] * 0.5 + ROUNDER) - ROUNDER;
    x[l] = p[l] * power_of_two(half) * power_of_two(k[l] - half);
  }
}

/* ln(x) = k ln(2) + 2 atanh((m - 1)/(m + 1)) with x = 2^k m and m in [sqrt(1/2), sqrt(2)). */
INLINE void logarithms_abreast(double *x, size_t n) {
  double k[ABREAST], s[ABREAST], z[ABREAST], p[ABREAST];
  EACH_ABREAST {
    double normal = x[l] < 0x1p-1022 ? x[l] * 0x1p54 : x[l], bias = x[l] < 0x1p-1022 ? 1077 : 1023;
    uint64_t shifted = bits_of(normal) + (0x3ff0000000000000 - 0x3fe6a09e667f3bcd);
    k[l] = from_bits((shifted >> 52) | 0x4330000000000000) - 0x1p52 - bias;
    double m = from_bits((shifted & 0x000fffffffffffff) + 0x3fe6a09e667f3bcd);
    s[l] = (m - 1) / (m + 1), z[l] = s[l] * s[l], p[l] = 2. / 21;
  }
#pragma GCC unroll 9
  for (int t = 19; t > 1; t -= 2) EACH_ABREAST p[l] = MADD(p[l], z[l], 2. / t);
  EACH_ABREAST {
    double result = MADD(k[l], LN2_HIGH, MADD(k[l], LN2_LOW, MADD(p[l] * z[l], s[l], 2 * s[l])));
    result = x[l] < INFINITY ? result : x[l];
    result = x[l] == 0 ? -INFINITY : result;
    x[l] = x[l] < 0 ? NAN : result;
  }
}

/* Defines the function of one number, and of an array in place. */
#define ONE_AND_MANY(name)                                                     \
  INLINE double name(double x) { return name##s_abreast(&x, 1), x; }           \
  __attribute__((unused)) static void name##s(double *x, size_t n) {           \
    for (; n >= ABREAST; x += ABREAST, n -= ABREAST) name##s_abreast(x, ABREAST); \
    for (size_t i = 0; i < n; i++) x[i] = name(x[i]);                          \
  }
ONE_AND_MANY(exponential)
ONE_AND_MANY(logarithm)

/* ln(1 + x) for x >= 0, with the rounding of 1 + x put back. */
INLINE double logarithm_1p(double x) {
  double u = 1 + x;
  return logarithm(u) + (x - (u - 1)) / u;
}

/* A long sum: element i goes to lane i mod LANES, and the lanes are added pairwise at the end. */
typedef struct {
  double lane[LANES];
} Sum;

INLINE void add_products(Sum *sum, const double *a, const double *b, size_t n) {
  Sum s = *sum;
  size_t i = 0;
  for (; i + LANES <= n; i += LANES)
    for (int l = 0; l < LANES; l++) s.lane[l] = MADD(a[i + l], b[i + l], s.lane[l]);
  *sum = s;
  for (int l = 0; i < n; i++, l++) sum->lane[l] = MADD(a[i], b[i], sum->lane[l]);
}

INLINE double total_of(Sum sum) {
  for (int width = LANES / 2; width; width /= 2)
    for (int l = 0; l < width; l++) sum.lane[l] += sum.lane[l + width];
  return sum.lane[0];
}

/* An input with one value a row is repeated along the stack. */
static const double *load_tile(const Arg *input, size_t length, size_t stride, size_t at, size_t n, double *out) {
  if (input->length != length) {
    for (size_t i = 0, row = at / stride; i < n; row++) {
      double x = real_at(input->data, input->type, row);
      for (size_t end = smaller(n, (row + 1) * stride - at); i < end; i++) out[i] = x;
    }
  } else if (input->type == F64) {
    return (const double *)input->data + at;
  } else {
    for (size_t i = 0; i < n; i++) out[i] = ((const float *)input->data)[at + i];
  }
  return out;
}
