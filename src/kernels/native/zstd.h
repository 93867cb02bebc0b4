/* Zstandard decompression (RFC 8878), with no dictionaries, into a buffer of a known size. Each function returns 0 or
 * NULL if the data is damaged, and stays within its arrays whatever the data is. */
#include <stdlib.h>

#include "arithmetic.h"

enum { BLOCK_BYTES = 1 << 17, MOST_CODE_BITS = 11, SLACK = 16 };
enum { LITERAL_LENGTHS, OFFSETS, MATCH_LENGTHS };

typedef struct {
  uint16_t next;
  uint8_t symbol, bits;
} State;

typedef struct {
  State states[512];
  int log; /* Negative until it has been given. */
} Fse;

typedef struct {
  uint8_t *first, *at, *end;
  Fse tables[3];
  uint32_t bases[3][53], repeats[3];
  int code_bits;
  struct { uint8_t symbol, bits; } codes[1 << MOST_CODE_BITS];
  uint8_t literals[BLOCK_BYTES + SLACK];
} Zstd;

static const struct {
  int symbols, most_log, usual_log, usual_symbols, least;
  int16_t usual[53];
  uint8_t extra_bits[53];
} ALPHABETS[3] = {
    {36, 9, 6, 36, 0,
     {4, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 2, 1, 1, 1, 1, 1, -1, -1, -1, -1},
     {[16] = 1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}},
    {32, 8, 5, 29, 1,
     {1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1},
     {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31}},
    {53, 9, 6, 53, 3,
     {1, 4, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
      1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1},
     {[32] = 1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}},
};

INLINE int highest_bit(uint32_t x) { return 31 - __builtin_clz(x); }

/* Bits that are read from either end. Those outside the bytes are 0. */
typedef struct {
  const uint8_t *bytes;
  ptrdiff_t length, position;
} Bits;

static uint64_t word_at_edge(const Bits *bits, ptrdiff_t byte) {
  uint64_t word = 0;
  for (int k = 0; k < 8; k++)
    if (byte + k >= 0 && byte + k < bits->length) word |= (uint64_t)bits->bytes[byte + k] << 8 * k;
  return word;
}

/* Up to 56 bits. */
INLINE uint64_t bits_at(const Bits *bits, ptrdiff_t position, int count) {
  ptrdiff_t byte = position >> 3;
  uint64_t word;
  if (__builtin_expect(byte >= 0 && byte + 8 <= bits->length, 1)) memcpy(&word, bits->bytes + byte, 8);
  else word = word_at_edge(&(Bits){bits->bytes, bits->length, 0}, byte);
  return word >> (position & 7) & (((uint64_t)1 << count) - 1);
}
INLINE uint64_t read_forward(Bits *bits, int count) { return bits_at(bits, (bits->position += count) - count, count); }
INLINE uint64_t read_backward(Bits *bits, int count) { return bits_at(bits, bits->position -= count, count); }

/* A stream that is read backward ends with a 1 and then padding. With none, its position is negative. */
INLINE Bits backward(const uint8_t *at, const uint8_t *end) {
  return (Bits){at, end - at, at < end && end[-1] ? 8 * (end - at - 1) + highest_bit(end[-1]) : -1};
}

/* The shares add up to 2^log, where -1 stands for a share of 1 that takes one of the last states. */
static void build_fse(Fse *table, const int16_t *shares, int symbols, int log) {
  int size = 1 << log, last = size, position = 0;
  uint16_t seen[256];
  for (int symbol = 0; symbol < symbols; symbol++) {
    seen[symbol] = abs(shares[symbol]);
    if (shares[symbol] < 0) table->states[--last].symbol = symbol;
  }
  for (int symbol = 0; symbol < symbols; symbol++)
    for (int k = 0; k < shares[symbol]; k++) {
      table->states[position].symbol = symbol;
      do position = (position + size / 2 + size / 8 + 3) & (size - 1);
      while (position >= last);
    }
  for (State *state = table->states; state < table->states + size; state++) {
    uint32_t count = seen[state->symbol]++;
    state->bits = log - highest_bit(count);
    state->next = (count << state->bits) - size;
  }
  table->log = log;
}

static const uint8_t *read_fse(Fse *table, const uint8_t *at, const uint8_t *end, int most_symbols, int most_log) {
  Bits bits = {at, end - at, 0};
  int16_t shares[256] = {0};
  int log = 5 + read_forward(&bits, 4), symbols = 0;
  if (log > most_log) return NULL;
  for (int left = 1 << log; left > 0; left -= abs(shares[symbols++])) {
    if (symbols > 0 && shares[symbols - 1] == 0)
      for (int zeros = 3; zeros == 3 && symbols < most_symbols; symbols += zeros) zeros = read_forward(&bits, 2);
    if (symbols >= most_symbols) return NULL;
    /* The smallest values take one bit less. */
    int width = highest_bit(left + 1), short_ones = (2 << width) - 2 - left, value = read_forward(&bits, width);
    if (value >= short_ones && read_forward(&bits, 1)) value += (1 << width) - short_ones;
    shares[symbols] = value - 1;
  }
  build_fse(table, shares, symbols, log);
  return (bits.position + 7) / 8 <= end - at ? at + (bits.position + 7) / 8 : NULL;
}

INLINE const State *next_state(const Fse *table, const State *state, Bits *bits) {
  return &table->states[state->next + read_backward(bits, state->bits)];
}

static const uint8_t *read_huffman(Zstd *z, const uint8_t *at, const uint8_t *end) {
  uint8_t weights[258];
  if (at >= end) return NULL;
  int head = *at++, count = 0, length = head < 128 ? head : (head - 126) / 2;
  if (length > end - at) return NULL;
  if (head >= 128) for (; count < head - 127; count++) weights[count] = at[count / 2] >> (count & 1 ? 0 : 4) & 15;
  else {
    Fse table;
    const uint8_t *stream = read_fse(&table, at, at + length, MOST_CODE_BITS + 1, 6);
    if (!stream) return NULL;
    Bits bits = backward(stream, at + length);
    const State *states[2];
    for (int k = 0; k < 2; k++) states[k] = &table.states[read_backward(&bits, table.log)];
    for (; bits.position >= 0 && count < 256; count++) {
      weights[count] = states[count & 1]->symbol;
      states[count & 1] = next_state(&table, states[count & 1], &bits);
    }
    weights[count] = states[count & 1]->symbol;
    if (++count > 255) return NULL;
  }
  uint32_t total = 0;
  for (int k = 0; k < count; k++) total += 1u << weights[k] >> 1;
  if (total == 0 || total >> MOST_CODE_BITS) return NULL;
  /* The last weight makes the total a power of two. */
  int log = highest_bit(total) + 1, rest = (1 << log) - total, next = 0;
  if (rest & (rest - 1)) return NULL;
  weights[count++] = highest_bit(rest) + 1;
  for (int weight = 1; weight <= log; weight++)
    for (int symbol = 0; symbol < count; symbol++)
      for (int k = 0; weights[symbol] == weight && k < 1 << (weight - 1); k++, next++)
        z->codes[next].symbol = symbol, z->codes[next].bits = log + 1 - weight;
  z->code_bits = log;
  return at + length;
}

/* One word holds the next five codes of a stream. */
INLINE void decode_literals(const Zstd *z, int log, Bits *bits, uint8_t *to, int count) {
  uint64_t word = bits_at(bits, bits->position - 56, 56) << 8;
  for (int k = 0; k < count; k++) {
    size_t code = word >> (64 - log);
    int width = z->codes[code].bits;
    to[k] = z->codes[code].symbol;
    word <<= width, bits->position -= width;
  }
}

static int decode_streams(Zstd *z, const uint8_t *at, const uint8_t *end, int streams, ptrdiff_t count) {
  Bits bits[4];
  ptrdiff_t each = (count + streams - 1) / streams, last = count - (streams - 1) * each, done = 0;
  int log = z->code_bits;
  if (end - at < 2 * (streams - 1) || last < 0 || log == 0) return 0;
  const uint8_t *start = at + 2 * (streams - 1);
  for (int k = 0; k < streams; k++, at += 2) {
    ptrdiff_t length = k + 1 < streams ? at[0] | at[1] << 8 : end - start;
    if (length > end - start) return 0;
    bits[k] = backward(start, start + length), start += length;
  }
  for (; streams == 4 && done + 5 <= last; done += 5)
    for (int k = 0; k < 4; k++) decode_literals(z, log, &bits[k], z->literals + k * each + done, 5);
  for (int k = 0; k < streams; k++) {
    for (ptrdiff_t next = done; next < (k + 1 < streams ? each : last); next++)
      decode_literals(z, log, &bits[k], z->literals + k * each + next, 1);
    if (bits[k].position != 0) return 0;
  }
  return 1;
}

static const uint8_t *read_literals(Zstd *z, const uint8_t *at, const uint8_t *end, size_t *count) {
  enum { RAW, RUN, CODED };
  Bits head = {at, end - at, 0};
  int kind = read_forward(&head, 2), form = read_forward(&head, 2), width = form < 2 ? 10 : 6 + 4 * form;
  if (kind < CODED) head.position -= !(form & 1), width = form & 1 ? 8 + 4 * form : 5;
  *count = read_forward(&head, width);
  ptrdiff_t length = kind == RAW ? *count : kind == RUN ? 1 : read_forward(&head, width);
  if (*count > BLOCK_BYTES || head.position / 8 + length > end - at) return NULL;
  end = (at += head.position / 8) + length;
  if (kind == RAW) memcpy(z->literals, at, length);
  else if (kind == RUN) memset(z->literals, *at, *count);
  else if ((kind == CODED && !(at = read_huffman(z, at, end))) || !decode_streams(z, at, end, form ? 4 : 1, *count)) return NULL;
  return end;
}

/* A copy from `distance` bytes back, which may overlap itself. Snappy has the same. */
INLINE void copy_match(uint8_t *to, const uint8_t *end, size_t distance, size_t length) {
  if (distance >= 8 && (size_t)(end - to) >= length + 8) for (size_t k = 0; k < length; k += 8) memcpy(to + k, to + k - distance, 8);
  else for (size_t k = 0; k < length; k++) to[k] = *(to + k - distance);
}

static const uint8_t *read_tables(Zstd *z, const uint8_t *at, const uint8_t *end) {
  enum { USUAL, ONE_SYMBOL, GIVEN };
  if (at >= end || *at & 3) return NULL;
  for (int k = 0, modes = *at++; k < 3 && at; k++) {
    Fse *table = &z->tables[k];
    int mode = modes >> (6 - 2 * k) & 3;
    if (mode == USUAL) build_fse(table, ALPHABETS[k].usual, ALPHABETS[k].usual_symbols, ALPHABETS[k].usual_log);
    else if (mode == GIVEN) at = read_fse(table, at, end, ALPHABETS[k].symbols, ALPHABETS[k].most_log);
    else if (mode == ONE_SYMBOL && at < end && *at < ALPHABETS[k].symbols) table->states[0] = (State){0, *at++, 0}, table->log = 0;
    else if (mode == ONE_SYMBOL || table->log < 0) return NULL;
  }
  return at;
}

static int read_block(Zstd *z, const uint8_t *at, const uint8_t *end) {
  size_t left;
  if (!(at = read_literals(z, at, end, &left)) || at >= end) return 0;
  uint32_t count = *at++, *repeats = z->repeats;
  if (count >= 128 && end - at < 2) return 0;
  if (count == 255) count = 0x7f00 + at[0] + (at[1] << 8), at += 2;
  else if (count >= 128) count = ((count - 128) << 8) + *at++;
  const uint8_t *literal = z->literals;
  uint8_t *to = z->at;
  if (count > 0) {
    if (!(at = read_tables(z, at, end))) return 0;
    Bits bits = backward(at, end);
    const State *states[3];
    for (int k = 0; k < 3; k++) states[k] = &z->tables[k].states[read_backward(&bits, z->tables[k].log)];
#define VALUE_OF(k) (z->bases[k][states[k]->symbol] + read_backward(&bits, ALPHABETS[k].extra_bits[states[k]->symbol]))
#define ADVANCE(k) (states[k] = next_state(&z->tables[k], states[k], &bits))
    while (count-- > 0) {
      size_t offset = VALUE_OF(OFFSETS), match = VALUE_OF(MATCH_LENGTHS), plain = VALUE_OF(LITERAL_LENGTHS);
      if (count > 0) ADVANCE(LITERAL_LENGTHS), ADVANCE(MATCH_LENGTHS), ADVANCE(OFFSETS);
      size_t which = offset > 3 ? 4 : offset - 1 + (plain == 0);
      uint32_t distance = which == 4 ? offset - 3 : which == 3 ? repeats[0] - 1 : repeats[which];
      if (which > 1) repeats[2] = repeats[1];
      if (which > 0) repeats[1] = repeats[0], repeats[0] = distance;
      size_t room = z->end - to;
      if (plain > left || plain + match > room || distance == 0 || distance > to - z->first + plain) return 0;
      if (plain <= SLACK && room >= SLACK) memcpy(to, literal, SLACK);
      else memcpy(to, literal, plain);
      to += plain, literal += plain, left -= plain;
      copy_match(to, z->end, distance, match);
      to += match;
    }
    if (bits.position != 0) return 0;
  }
  if (left > (size_t)(z->end - to)) return 0;
  z->at = (uint8_t *)memcpy(to, literal, left) + left;
  return 1;
}

static const uint8_t *read_frame(Zstd *z, const uint8_t *at, const uint8_t *end) {
  enum { RAW, RUN, COMPRESSED };
  Bits head = {at, end - at, 0};
  if (read_forward(&head, 32) != 0xfd2fb528) return NULL;
  int flags = read_forward(&head, 8), is_one_segment = flags >> 5 & 1;
  ptrdiff_t next = 5 + !is_one_segment + (flags >> 6 ? 1 << (flags >> 6) : is_one_segment);
  if (flags & 3) return NULL;
  z->first = z->at, z->code_bits = 0;
  for (int k = 0; k < 3; k++) z->tables[k].log = -1, z->repeats[k] = k ? 4 * k : 1;
  for (uint32_t block = 0; !(block & 1);) {
    block = bits_at(&head, 8 * next, 24), next += 3;
    ptrdiff_t kind = block >> 1 & 3, size = block >> 3, length = kind == RUN ? 1 : size;
    if (next + length > end - at || kind > COMPRESSED || (kind < COMPRESSED && size > z->end - z->at)) return NULL;
    if (kind == RAW) z->at = (uint8_t *)memcpy(z->at, at + next, size) + size;
    else if (kind == RUN) z->at = (uint8_t *)memset(z->at, at[next], size) + size;
    else if (!read_block(z, at + next, at + next + length)) return NULL;
    next += length;
  }
  return (next += flags & 4) <= end - at ? at + next : NULL;
}

/* (packed, output, whether it filled the output exactly) */
static const char *unzstd(const Arg *args) {
  REQUIRE(args[1].length > 0 && args[2].length == 1);
  Zstd *z = malloc(sizeof(Zstd));
  REQUIRE(z);
  z->at = args[1].data, z->end = z->at + args[1].length;
  for (int k = 0; k < 3; k++)
    for (uint32_t code = 0, base = ALPHABETS[k].least; code < 53; base += 1u << ALPHABETS[k].extra_bits[code++]) z->bases[k][code] = base;
  const uint8_t *at = args[0].data, *end = at + args[0].length;
  while (at && at < end) at = read_frame(z, at, end);
  *(uint32_t *)args[2].data = at && z->at == z->end;
  free(z);
  return NULL;
}
