/* Reads a piece of delimited text into columns in one pass. At anything wrong it gives up, and leaves the piece to
 * ../../formats/delimited/read.ts, which gives the same columns and puts faults into words. */
#include "fields.h"

enum { ENDS_FIELD = 1, PADS = 2 };
enum { VALUE, NOTHING, FIRST_TEXT };
enum { UNTYPED, NUMBERS, DATES, AS_TEXT };

/* These two are arrays of u32 to the caller. The last three fields of `Dialect` are results. */
typedef struct {
  uint32_t separator, quote, mark, width, is_ragged, has_short_rows, keeps_empty_rows, reads_dates, longest_field;
  uint32_t rows, lines, skipped;
} Dialect;
typedef struct {
  uint32_t type, has_codes, texts, text_bytes;
} Slot;

typedef struct {
  uint64_t tail; /* Its last bytes, which are all that a short text has. */
  uint32_t hash, key, start, length, code; /* The key is twice the slot, plus 1 if the text is in quotes. */
} Entry;

typedef struct {
  const uint8_t *text, *end;
  Slot *slots;
  double *numbers;
  uint32_t *codes, *table; /* A place in the table is 0, or 1 more than an entry's. */
  Entry *entries;
  size_t room, count, mask;
} Output;

/* The table is at most half full, and there is room for as many entries. */
static int grow_table(Output *out) {
  size_t size = out->table ? 4 * (out->mask + 1) : 4096;
  Entry *entries = realloc(out->entries, size / 2 * sizeof(Entry));
  if (entries) out->entries = entries;
  free(out->table);
  if (!(out->table = entries ? calloc(size, sizeof(uint32_t)) : NULL)) return 0;
  out->mask = size - 1;
  for (size_t k = 0; k < out->count; k++) {
    size_t place = entries[k].hash & out->mask;
    while (out->table[place]) place = (place + 1) & out->mask;
    out->table[place] = k + 1;
  }
  return 1;
}

/* Returns VALUE, which is no text's code, if memory has run out. */
INLINE uint32_t code_of(Output *out, uint32_t key, const uint8_t *start, size_t length) {
  const uint64_t ODD = 0x9e3779b97f4a7c15;
  uint64_t mixed = (key + ((uint64_t)length << 32)) * ODD, word = 0;
  size_t at = 0;
  for (; at + 8 < length; at += 8) memcpy(&word, start + at, 8), mixed = (mixed ^ word) * ODD, mixed ^= mixed >> 29;
  if (out->end - (start + at) >= 8) memcpy(&word, start + at, 8), word &= UINT64_MAX >> 8 * (at + 8 - length);
  else word = 0, memcpy(&word, start + at, length - at);
  mixed = (mixed ^ word) * ODD;
  uint32_t hash = (mixed ^ mixed >> 32) * ODD >> 32;
  if (2 * out->count > out->mask && !grow_table(out)) return VALUE;
  size_t place = hash & out->mask;
  for (; out->table[place]; place = (place + 1) & out->mask) {
    const Entry *entry = &out->entries[out->table[place] - 1];
    if (entry->hash != hash || entry->tail != word || entry->key != key || entry->length != length) continue;
    if (at == 0 || memcmp(out->text + entry->start, start, at) == 0) return entry->code;
  }
  Slot *slot = &out->slots[key / 2];
  slot->text_bytes += length;
  out->entries[out->count] = (Entry){word, hash, key, start - out->text, length, FIRST_TEXT + slot->texts++};
  out->table[place] = ++out->count;
  return out->entries[out->count - 1].code;
}

/* A column has codes from its first row that has no value, and numbers from its first that has one. */
INLINE void put_value(Output *out, size_t slot, size_t row, uint32_t type, double value) {
  Slot *own = &out->slots[slot];
  double *numbers = out->numbers + slot * out->room;
  if (own->type == UNTYPED) memset(numbers, 0, row * sizeof(double)), own->type = type;
  numbers[row] = value;
}

INLINE void put_code(Output *out, size_t slot, size_t row, uint32_t code) {
  Slot *own = &out->slots[slot];
  uint32_t *codes = out->codes + slot * out->room;
  if (!own->has_codes) memset(codes, VALUE, out->room * sizeof(uint32_t)), own->has_codes = 1;
  codes[row] = code;
  if (own->type == NUMBERS || own->type == DATES) out->numbers[slot * out->room + row] = 0;
}

INLINE int put_field(Output *out, const Dialect *dialect, size_t slot, size_t row, const uint8_t *start,
                     const uint8_t *end, int is_quoted) {
  uint32_t type = out->slots[slot].type, code = NOTHING;
  double value;
  if (start < end && type <= NUMBERS) {
    const uint8_t *at = start;
    Reading reading = read_plain_number(&at, end, dialect->mark, &value);
    if (reading == TOO_HARD) return 0;
    if (reading == PLAIN && at == end) return put_value(out, slot, row, NUMBERS, value), 1;
  }
  if ((type == DATES || type == UNTYPED) && dialect->reads_dates && read_iso_date(start, end, &value) == end)
    return put_value(out, slot, row, DATES, value), 1;
  if (start < end && (code = code_of(out, 2 * slot + is_quoted, start, end - start)) == VALUE) return 0;
  return put_code(out, slot, row, code), 1;
}

/* Returns the end of the number, or NULL. One digit is the most usual field, and a short whole number needs no loop. */
INLINE const uint8_t *read_short_number(const uint8_t *at, const uint8_t *end, const Dialect *dialect, double *value) {
  if (is_digit(at[0]) && at[1] == dialect->separator) return *value = at[0] - '0', at + 1;
  int64_t negative = *at == '-';
  uint64_t digits = 0;
  const uint8_t *first = at + negative, *after = read_digits(first, end, &digits);
  int is_whole = ((size_t)(after - first - 1) < 15) & ((*first != '0') | (after == first + 1));
  if (is_whole && (*after == dialect->separator || *after == '\n')) return *value = ((int64_t)digits ^ -negative) + negative, after;
  return read_plain_number(&at, end, dialect->mark, value) == PLAIN ? at : NULL;
}

/* Returns the closing quote, `opening` itself if the quotes are a part of the text, or NULL at a fault. */
static const uint8_t *closing_quote(const uint8_t *opening, const uint8_t *end, const uint8_t *roles, uint32_t *lines) {
  const uint8_t *at = opening + 1;
  int spans_fields = 0;
  for (; at < end; at++) {
    if (*at == *opening && *++at != *opening) break;
    spans_fields |= roles[*at] & ENDS_FIELD;
    if (*at <= '\r') *lines += *at == '\n' || (*at == '\r' && at[1] != '\n');
  }
  if (at >= end) return NULL;
  const uint8_t *after = at;
  while (roles[*after] == PADS) after++;
  return roles[*after] & ENDS_FIELD ? at - 1 : spans_fields ? NULL : opening;
}

/* `slot_of` has the slot of each of the first `places` fields, or -1. */
static int read_rows(Output *given, Dialect *results, const uint8_t *end, const int32_t *slot_of, size_t places,
                     uint32_t *row_lines) {
  const Dialect dialect = *results;
  Output own = *given, *out = &own;
  uint8_t roles[256] = {0};
  roles[' '] = roles['\t'] = dialect.separator == ' ' ? PADS | ENDS_FIELD : PADS;
  if (dialect.separator != ' ') roles[dialect.separator] = ENDS_FIELD;
  roles['\n'] = roles['\r'] = ENDS_FIELD;
  /* Whether a value can be read before its field's end is known. */
  int is_eager = dialect.separator != dialect.mark && strchr(",;\t|", dialect.separator);
  uint32_t rows = 0, lines = 0, skipped = 0, is_sound = 0;
  for (const uint8_t *at = out->text; at < end; at += 1 + (at[0] == '\r' && at[1] == '\n')) {
    if (rows >= out->room) goto done;
    row_lines[rows] = ++lines;
    size_t count = 0, length = 0; /* The second leaves out empty fields at the end. */
    for (;; count++) {
      int32_t slot = count < places ? slot_of[count] : -1;
      uint32_t type = is_eager && slot >= 0 ? out->slots[slot].type : UNTYPED;
      if (type == NUMBERS || type == DATES) {
        double value, *place = out->numbers + slot * out->room + rows;
        const uint8_t *after = type == DATES ? read_iso_date(at, end, &value) : read_short_number(at, end, &dialect, &value);
        if (after && roles[*after] == ENDS_FIELD) {
          /* There are more columns than the processor follows by itself. */
          __builtin_prefetch(place + 16, 1);
          *place = value;
          length = count + 1;
          if (*(at = after) != dialect.separator) break;
          at++;
          continue;
        }
      }
      while (roles[*at] & PADS) at++;
      const uint8_t *start = at, *last = *at == dialect.quote ? closing_quote(at, end, roles, &lines) : at;
      if (!last) goto done;
      int is_quoted = last != at;
      if (is_quoted) start++, at = last + 1;
      else {
        while (!(roles[*at] & ENDS_FIELD)) at++;
        for (last = at; last > start && roles[last[-1]] & PADS;) last--;
      }
      if (last - start > dialect.longest_field || count > dialect.width + (1 << 16)) goto done;
      if (last > start) length = count + 1;
      if (slot >= 0 && !put_field(out, &dialect, slot, rows, start, last, is_quoted)) goto done;
      while (roles[*at] & PADS) at++;
      if (*at == '\n' || *at == '\r') break;
      at += roles[*at] & ENDS_FIELD;
    }
    count++;
    if (length == 0 && !(dialect.keeps_empty_rows && count >= dialect.width)) {
      for (size_t k = 0; k < smaller(count, places); k++)
        if (slot_of[k] >= 0) put_code(out, slot_of[k], rows, VALUE);
      skipped += count > 1;
      continue;
    }
    if (!dialect.is_ragged && (length > dialect.width || (count < dialect.width && !dialect.has_short_rows))) goto done;
    for (; count < places; count++)
      if (slot_of[count] >= 0) put_code(out, slot_of[count], rows, NOTHING);
    rows++;
  }
  results->rows = rows, results->lines = lines, results->skipped = skipped, is_sound = 1;
done:
  *given = own;
  return is_sound;
}

/* Each slot's texts follow those of the slot before, with doubled quotes made single. */
static int write_texts(const Output *out, size_t slots, uint8_t quote, uint8_t *bytes, uint32_t *ends, uint8_t *bare) {
  struct { size_t text, byte, written; } *firsts = calloc(slots + 1, sizeof *firsts);
  if (!firsts) return 0;
  for (size_t k = 0; k < slots; k++) {
    firsts[k + 1].text = firsts[k].text + out->slots[k].texts;
    firsts[k + 1].byte = firsts[k].byte + out->slots[k].text_bytes;
  }
  for (const Entry *entry = out->entries; entry < out->entries + out->count; entry++) {
    size_t slot = entry->key / 2, is_quoted = entry->key & 1, length = entry->length;
    const uint8_t *from = out->text + entry->start;
    uint8_t *to = bytes + firsts[slot].byte + firsts[slot].written;
    if (!is_quoted || !memchr(from, quote, length)) memcpy(to, from, length);
    else for (size_t at = length = 0; at < entry->length; at += 1 + (from[at] == quote)) to[length++] = from[at];
    size_t text = firsts[slot].text + entry->code - FIRST_TEXT;
    ends[text] = firsts[slot].written += length;
    bare[text] = !is_quoted;
  }
  free(firsts);
  return 1;
}

/* (text, count): no fewer than there are. */
static const char *count_lines(const Arg *args) {
  const uint8_t *text = args[0].data;
  REQUIRE(args[1].length == 1 && args[0].length < UINT32_MAX);
  uint32_t count = 1;
  for (size_t at = 1, length = args[0].length; at < length;) {
    uint8_t some = 0;
    for (size_t end = smaller(at + 240, length); at < end; at++) some += (text[at] == '\r') | ((text[at] == '\n') & (text[at - 1] != '\r'));
    count += some;
  }
  *(uint32_t *)args[1].data = count + 1;
  return NULL;
}

/* (text, dialect, slot of each field, slots, numbers, codes, row lines, text bytes, text ends, bare)
 * Each slot has as many numbers and codes as there are row lines. Where it gives up, the dialect's `lines` stay 0. */
static const char *read_delimited(const Arg *args) {
  const uint8_t *text = args[0].data;
  const int32_t *slot_of = args[2].data;
  size_t length = args[0].length, slots = args[3].length / 4, room = args[6].length;
  Dialect *dialect = args[1].data;
  REQUIRE(length > 0 && length < UINT32_MAX && text[length - 1] == '\n');
  REQUIRE(args[1].length * 4 == sizeof(Dialect) && dialect->separator - 1 < 127 && dialect->separator != dialect->quote);
  REQUIRE(dialect->separator != '\n' && dialect->separator != '\r' && dialect->quote > ' ');
  REQUIRE(args[4].length >= slots * room && args[5].length >= slots * room && args[7].length >= length);
  for (size_t k = 0; k < args[2].length; k++) REQUIRE(slot_of[k] < (ptrdiff_t)slots);
  Output out = {.text = text, .end = text + length, .slots = args[3].data, .numbers = args[4].data, .codes = args[5].data, .room = room};
  for (size_t k = 0; k < slots; k++) out.slots[k] = (Slot){.type = out.slots[k].type == AS_TEXT ? AS_TEXT : UNTYPED};
  int is_read = grow_table(&out) && read_rows(&out, dialect, text + length, slot_of, args[2].length, args[6].data) &&
                out.count <= smaller(args[8].length, args[9].length) &&
                write_texts(&out, slots, dialect->quote, args[7].data, args[8].data, args[9].data);
  if (!is_read) dialect->lines = 0;
  free(out.entries), free(out.table);
  return NULL;
}
