/* Runs a fused chain of element-wise operations and reductions, a tile at a time.
 * The instruction set is described in ../program.ts. */
#include <stdlib.h>

#include "arithmetic.h"

enum {
  LOAD, CONSTANT, INDEX, RANDOM, ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MAX, LESS, EQUAL, SELECT,
  ABS, SIGN, SQRT, EXP, LOG, SCALE, ADD_SCALED, STORE, DOT, LARGEST, OPERATIONS
};
enum { REGISTERS = 1024, WIDTH = 5 };

/* What the operands a, b, c of each operation name: a register, a scalar, an input, or nothing. */
static const char OPERANDS[OPERATIONS][4] = {
    "i", "s", "", "s", "rr", "rr", "rr", "rr", "rr", "rr", "rr", "rr", "rrr",
    "r", "r", "r", "r", "r", "rs", "rrs", "r", "rr", "r"};

INLINE uint32_t mix(uint32_t h) {
  h = (h ^ h >> 16) * 0x7feb352d;
  h = (h ^ h >> 15) * 0x846ca68b;
  return h ^ h >> 16;
}

INLINE double uniform(uint64_t seed, uint64_t index) {
  uint32_t key = mix(mix((uint32_t)seed + 0x9e3779b9) ^ (uint32_t)(seed >> 32));
  uint32_t high = mix(mix((uint32_t)index ^ key) + (uint32_t)(index >> 32) + key);
  uint32_t low = mix(high ^ mix((uint32_t)index + 0x85ebca6b));
  return ((int32_t)(high >> 5) * 0x1p26 + (int32_t)(low >> 6)) * 0x1p-53;
}

static const char *check_program(const Arg *args, size_t *registers) {
  const int32_t *code = args[0].data;
  char written[REGISTERS] = {0};
  for (const int32_t *op = code; op < code + args[0].length; op += WIDTH) {
    REQUIRE(op[0] >= 0 && op[0] < OPERATIONS && op[1] >= 0);
    for (int k = 0; OPERANDS[op[0]][k]; k++) {
      char kind = OPERANDS[op[0]][k];
      size_t operand = (uint32_t)op[2 + k];
      REQUIRE(kind == 'r' ? operand < REGISTERS && written[operand] : operand < args[kind == 's' ? 1 : 2].length);
    }
    if (op[0] == STORE) {
      REQUIRE(args[6].type != ABSENT);
    } else if (op[0] > STORE) {
      REQUIRE((size_t)op[1] < args[7].length);
    } else {
      REQUIRE(op[1] < REGISTERS);
      written[op[1]] = 1;
      if ((size_t)op[1] >= *registers) *registers = op[1] + 1;
    }
  }
  return NULL;
}

/* Or NaN. Unlike a running maximum, the compiler can do this several at a time. */
INLINE int any_above(const double *a, size_t n, double level) {
  int64_t found = 0;
  for (size_t i = 0; i < n; i++) found |= !(a[i] <= level);
  return found != 0;
}

/* Only the first operation on an input would wait for memory, which would then rest during all the others. So each
 * operation asks for its share of every input's next tile. */
INLINE void fetch_elements(const Arg *input, size_t from, size_t to) {
  size_t size = size_of(input->type);
  for (size_t byte = (from * size + 63) / 64 * 64; byte < to * size; byte += 64) __builtin_prefetch((const char *)input->data + byte);
}

#define EACH(expression) \
  _Pragma("GCC ivdep") _Pragma("GCC unroll 4") for (size_t i = 0; i < n; i++) out[i] = (expression); \
  break

/* (code, scalars, inputs, first, length, stride, output, totals) */
static const char *run_program(const Arg *args) {
  const int32_t *code = args[0].data;
  const double *scalars = args[1].data;
  const Arg *inputs = args[2].data, *output = &args[6];
  size_t first = args[3].number, length = args[4].number, stride = args[5].number, registers = 1;
  double *totals = args[7].data;
  REQUIRE(args[0].length % WIDTH == 0 && stride > 0 && length % stride == 0);
  REQUIRE(output->type == ABSENT || output->length == length);
  for (size_t k = 0; k < args[2].length; k++)
    REQUIRE(inputs[k].length == length || inputs[k].length == length / stride);
  const char *fault = check_program(args, &registers);
  if (fault) return fault;

  double *tiles = aligned_alloc(64, registers * TILE * sizeof(double) + args[7].length * sizeof(Sum));
  REQUIRE(tiles != NULL);
  Sum *sums = memset(tiles + registers * TILE, 0, args[7].length * sizeof(Sum));
  const double *tile[REGISTERS];
  const int32_t *end = code + args[0].length;
  size_t working = 0;
  for (const int32_t *op = code; op < end; op += WIDTH) {
    if (op[0] == LARGEST) totals[op[1]] = -INFINITY;
    working += op[0] != LOAD;
  }
  size_t share = working ? TILE / working + 1 : 0;

  for (size_t at = 0; at < length; at += TILE) {
    size_t n = smaller(TILE, length - at), fetched = at + n;
    for (const int32_t *op = code; op < end; op += WIDTH) {
      size_t due = op[0] == LOAD ? fetched : smaller(smaller(length, at + 2 * TILE), fetched + share);
      for (size_t k = 0; fetched < due && k < args[2].length; k++)
        if (inputs[k].length == length) fetch_elements(&inputs[k], fetched, due);
      fetched = due;
      const double *in[3] = {0};
      double s = 0;
      for (int k = 0; OPERANDS[op[0]][k]; k++) {
        if (OPERANDS[op[0]][k] == 'r') in[k] = tile[op[2 + k]];
        if (OPERANDS[op[0]][k] == 's') s = scalars[op[2 + k]];
      }
      const double *a = in[0], *b = in[1], *c = in[2];
      double *out = NULL;
      if (op[0] < STORE) tile[op[1]] = out = tiles + op[1] * TILE;
      switch (op[0]) {
        case LOAD: tile[op[1]] = load_tile(&inputs[op[2]], length, stride, at, n, out); break;
        case CONSTANT: EACH(s);
        case INDEX: EACH((double)(first + at) + (int)i);
        case RANDOM: EACH(uniform(s, first + at + i));
        case ADD: EACH(a[i] + b[i]);
        case SUBTRACT: EACH(a[i] - b[i]);
        case MULTIPLY: EACH(a[i] * b[i]);
        case DIVIDE: EACH(a[i] / b[i]);
        case MIN: EACH((a[i] < b[i]) | (a[i] != a[i]) ? a[i] : b[i]);
        case MAX: EACH((a[i] > b[i]) | (a[i] != a[i]) ? a[i] : b[i]);
        case LESS: EACH(a[i] < b[i] ? 1. : 0.);
        case EQUAL: EACH(a[i] == b[i] ? 1. : 0.);
        case SELECT: EACH(from_bits(a[i] != 0 ? bits_of(b[i]) : bits_of(c[i])));
        case ABS: EACH(fabs(a[i]));
        case SIGN: EACH(a[i] > 0 ? 1 : a[i] < 0 ? -1 : a[i]);
        case SQRT: EACH(sqrt(a[i]));
        case EXP: exponentials(memmove(out, a, n * sizeof(double)), n); break;
        case LOG: logarithms(memmove(out, a, n * sizeof(double)), n); break;
        case SCALE: EACH(a[i] * s);
        case ADD_SCALED: EACH(MADD(b[i], s, a[i]));
        case STORE:
          if (output->type == F64) memcpy((double *)output->data + at, a, n * sizeof(double));
          else for (size_t i = 0; i < n; i++) ((float *)output->data)[at + i] = (float)a[i];
          break;
        case DOT: add_products(&sums[op[1]], a, b, n); break;
        case LARGEST:
          if (!any_above(a, n, totals[op[1]])) break;
          for (size_t i = 0; i < n; i++)
            if (a[i] > totals[op[1]] || a[i] != a[i]) totals[op[1]] = a[i];
          break;
      }
    }
  }
  for (const int32_t *op = code; op < end; op += WIDTH)
    if (op[0] == DOT) totals[op[1]] = total_of(sums[op[1]]);
  free(tiles);
  return NULL;
}
