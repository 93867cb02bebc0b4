/* What can be done to the memory behind a buffer. Every call is advice: a system that refuses it is only slower. */
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "kernel.h"

enum { HUGE_PAGE = 2 << 20 };

static void advise(const Arg *bytes, int advice) {
  uintptr_t page = sysconf(_SC_PAGESIZE);
  uintptr_t from = ((uintptr_t)bytes->data + page - 1) / page * page;
  uintptr_t to = ((uintptr_t)bytes->data + bytes->length) / page * page;
  if (from < to) madvise((void *)from, to - from, advice);
}

/* (arena, start) */
static const char *open_arena(const Arg *args) {
  REQUIRE(args[1].length == 1);
  *(uint32_t *)args[1].data = -(uintptr_t)args[0].data % HUGE_PAGE;
#ifdef __linux__
  advise(args, MADV_HUGEPAGE);
#endif
  return NULL;
}

static const char *close_arena(__attribute__((unused)) const Arg *args) {
#ifdef __linux__
  advise(args, MADV_NOHUGEPAGE);
#endif
  return NULL;
}

static const char *populate(__attribute__((unused)) const Arg *args) {
#ifdef __linux__
  enum { POPULATE_WRITE = 23 }; /* Older kernels refuse it, and their headers lack it. */
  advise(args, POPULATE_WRITE);
#endif
  return NULL;
}

static const char *discard(const Arg *args) {
  advise(args, MADV_DONTNEED);
  return NULL;
}

static const char *clear(const Arg *args) {
  memset(args[0].data, 0, args[0].length * size_of(args[0].type));
  return NULL;
}

#define CONVERT(FROM, from_type, TO, to_type)                                                          \
  if (source->type == FROM && target->type == TO) {                                                    \
    for (size_t i = 0, n = source->length; i < n; i++)                                                 \
      ((to_type *)target->data)[i] = (to_type)((const from_type *)source->data)[i];                    \
    return NULL;                                                                                       \
  }

/* (target, source) */
static const char *copy(const Arg *args) {
  const Arg *target = &args[0], *source = &args[1];
  REQUIRE(source->length <= target->length);
  CONVERT(U32, uint32_t, U16, uint16_t)
  CONVERT(U16, uint16_t, U32, uint32_t)
  CONVERT(U8, uint8_t, U16, uint16_t)
  CONVERT(U8, uint8_t, U32, uint32_t)
  CONVERT(U16, uint16_t, U8, uint8_t)
  CONVERT(U32, uint32_t, U8, uint8_t)
  CONVERT(F64, double, U8, uint8_t)
  CONVERT(F64, double, F32, float)
  CONVERT(U8, uint8_t, F64, double)
  CONVERT(F32, float, F64, double)
  REQUIRE(source->type == target->type);
  memmove(target->data, source->data, source->length * size_of(source->type));
  return NULL;
}

static const Kernel pages[] = {
    {"openArena", "bu", open_arena}, {"closeArena", "b", close_arena}, {"populate", "b", populate},
    {"discard", "b", discard},       {"copy", "aa", copy},             {"clear", "a", clear},
    {0},
};
