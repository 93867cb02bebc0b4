/* The common spellings of numbers and dates in one field of delimited text, as ../../formats/delimited/ defines them.
 * The text ends in a line feed, which ends every loop here. */
#include <stdio.h>
#include <stdlib.h>

#include "decimals.h"

enum { LONGEST_NUMBER = 400, MOST_EXPONENT_DIGITS = 4 };
typedef enum { NOT_PLAIN, PLAIN, TOO_HARD } Reading;

INLINE int is_digit(uint8_t byte) { return (uint8_t)(byte - '0') <= 9; }

/* The digits are written with no decimal mark, so the locale has no say. */
static double by_library(const uint8_t *at, const uint8_t *end, ptrdiff_t places) {
  char text[LONGEST_NUMBER + 32], *next = text;
  for (; at < end; at++)
    if (is_digit(*at)) *next++ = *at;
  snprintf(next, 32, "e%ld", (long)-places);
  return strtod(text, NULL);
}

/* Reads as much of a number as there is before `end`, and moves the cursor past it. */
INLINE Reading read_plain_number(const uint8_t **cursor, const uint8_t *end, uint32_t mark, double *value) {
  const uint8_t *at = *cursor;
  int negative = *at == '-';
  const uint8_t *first = at += negative;
  uint64_t digits = 0;
  for (; at < end && is_digit(*at); at++) digits = digits * 10 + (*at - '0');
  ptrdiff_t count = at - first, places = 0;
  if (count == 0 || (*first == '0' && count > 1)) return NOT_PLAIN;
  if (at >= end || (*at != mark && (*at | 32) != 'e')) {
    *value = negative ? -(int64_t)(digits & INT64_MAX) : (int64_t)digits;
    *cursor = at;
    return count <= 15 ? PLAIN : NOT_PLAIN;
  }
  if (*at == mark) {
    const uint8_t *point = ++at;
    count -= *first == '0';
    at = read_digits(at, end, &digits);
    count += places = at - point;
    if (count > MOST_DIGITS && count == places) while (point < at && *point++ == '0') count--;
  }
  const uint8_t *last = at;
  if (at < end && (*at | 32) == 'e') {
    int down = *++at == '-';
    const uint8_t *start = at += down || *at == '+';
    uint64_t exponent = 0;
    for (; at < end && is_digit(*at); at++) exponent = exponent * 10 + (*at - '0');
    if (at == start) return NOT_PLAIN;
    if (at - start > MOST_EXPONENT_DIGITS) return TOO_HARD;
    places += down ? (ptrdiff_t)exponent : -(ptrdiff_t)exponent;
  }
  double size;
  if (count > MOST_DIGITS || !nearest_double(digits, places, &size)) {
    if (last - first > LONGEST_NUMBER) return TOO_HARD;
    size = by_library(first, last, places);
  }
  *value = negative ? 0 - size : size;
  *cursor = at;
  return size <= __DBL_MAX__ ? PLAIN : NOT_PLAIN;
}

/* Negative, even when multiplied by 100 and added to another, if they are not two digits. */
INLINE int two_digits(const uint8_t *at) {
  return is_digit(at[0]) && is_digit(at[1]) ? 10 * (at[0] - '0') + (at[1] - '0') : -100000;
}

/* Years are counted from March, so that a leap day is the last, and from 400 years before the year 0. */
INLINE int days_since_1970(int year, int month, int day) {
  unsigned years = year + 400 - (month < 3), months = (month + 9) % 12;
  return (int)(365 * years + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5) + day - 865566;
}

/* YYYY-MM-DD, and perhaps HH:MM, :SS, a fraction, and Z or an offset, in days. Returns its end, or NULL. */
INLINE const uint8_t *read_iso_date(const uint8_t *at, const uint8_t *end, double *value) {
  static const uint8_t LENGTHS[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  if (end - at < 10 || at[4] != '-' || at[7] != '-') return NULL;
  int year = 100 * two_digits(at) + two_digits(at + 2), month = two_digits(at + 5), day = two_digits(at + 8);
  if (year < 0 || month < 1 || month > 12 || day < 1) return NULL;
  if (day > LENGTHS[month - 1] + (month == 2 && year % 4 == 0 && (year % 100 != 0 || year % 400 == 0))) return NULL;
  int64_t minutes = 1440 * (int64_t)days_since_1970(year, month, day), ms = 0;
  if (end - (at += 10) >= 6 && (*at == 'T' || *at == ' ') && at[3] == ':') {
    int hour = two_digits(at + 1), minute = two_digits(at + 4);
    if ((hour | minute) < 0) return NULL;
    minutes += 60 * hour + minute;
    if (end - (at += 6) >= 3 && *at == ':') {
      int64_t digits = two_digits(at + 1), places = 0;
      if (digits < 0) return NULL;
      if (end - (at += 3) >= 2 && *at == '.' && is_digit(at[1]))
        for (at++; at < end && places < 9 && is_digit(*at); at++, places++) digits = digits * 10 + (*at - '0');
      ms = places ? (int64_t)(1000 * (digits / POWERS[places]) + 0.5) : 1000 * digits;
    }
    if (end - at >= 6 && (*at == '+' || *at == '-') && at[3] == ':') {
      if (((hour = two_digits(at + 1)) | (minute = two_digits(at + 4))) < 0) return NULL;
      minutes -= (*at == '-' ? -1 : 1) * (60 * hour + minute), at += 6;
    } else at += at < end && *at == 'Z';
  }
  *value = (60000 * minutes + ms) / 86400000.0;
  return at;
}
