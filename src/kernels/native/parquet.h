/* The hot loops of Parquet's pages. Their twins are in ../../formats/parquet/, and zstd's is fzstd. */
#include "zstd.h"

/* (elements, output, whether they filled the output exactly) */
static const char *unsnappy(const Arg *args) {
  REQUIRE(args[1].length > 0 && args[2].length == 1);
  const uint8_t *at = args[0].data, *end = at + args[0].length;
  uint8_t *first = args[1].data, *to = first, *last = first + args[1].length;
  *(uint32_t *)args[2].data = 0;
  while (at < end) {
    size_t tag = *at++, kind = tag & 3, rest = tag >> 2, number = 0;
    size_t bytes = kind ? kind + (kind == 3) : rest < 60 ? 0 : rest - 59;
    if (bytes > (size_t)(end - at)) return NULL;
    for (size_t k = 0; k < bytes; k++) number |= (size_t)*at++ << 8 * k;
    size_t length = kind == 1 ? 4 + (rest & 7) : 1 + (kind == 0 && bytes ? number : rest);
    if (length > (size_t)(last - to)) return NULL;
    if (kind == 0) {
      if (length > (size_t)(end - at)) return NULL;
      if (length <= SLACK && end - at >= SLACK && last - to >= SLACK) memcpy(to, at, SLACK);
      else memcpy(to, at, length);
      at += length;
    } else {
      size_t distance = kind == 1 ? tag >> 5 << 8 | number : number;
      if (distance == 0 || distance > (size_t)(to - first)) return NULL;
      copy_match(to, last, distance, length);
    }
    to += length;
  }
  *(uint32_t *)args[2].data = to == last;
  return NULL;
}

/* (runs, width, values, whether they filled the values) */
static const char *read_hybrid(const Arg *args) {
  REQUIRE(args[1].number >= 0 && args[1].number <= 32 && args[3].length == 1);
  Bits bits = {args[0].data, args[0].length, 0};
  uint32_t *values = args[2].data;
  int width = args[1].number;
  *(uint32_t *)args[3].data = 0;
  for (size_t from = 0, count = args[2].length; from < count;) {
    uint64_t head = 0;
    for (int shift = 0, byte = 128; byte & 128; shift += 7) {
      if (shift > 21) return NULL;
      head |= (uint64_t)((byte = read_forward(&bits, 8)) & 127) << shift;
    }
    size_t to = smaller(count, from + (head >> 1) * (head & 1 ? 8 : 1));
    if (head & 1) while (from < to) values[from++] = read_forward(&bits, width);
    else for (uint32_t value = read_forward(&bits, (width + 7) & ~7); from < to;) values[from++] = value;
    if (bits.position > 8 * bits.length) return NULL;
  }
  *(uint32_t *)args[3].data = 1;
  return NULL;
}
