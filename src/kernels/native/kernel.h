/* What the Node-API boundary (addon.c) and the kernels (kernels.c) agree on. */
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef enum { ABSENT, NUMBER, LIST, U8, U16, U32, I32, F32, F64 } Type;

static inline size_t size_of(Type type) { return type == F64 ? 8 : type == U8 ? 1 : type == U16 ? 2 : 4; }

/* One argument: a number, a typed array, or a list whose `data` is an array of Arg. */
typedef struct {
  Type type;
  void *data;
  size_t length;
  double number;
} Arg;

/* `signature` has a letter for each argument; a capital also admits null.
 *   n number   a any array   b bytes   d f64   r f32 or f64   u u32   x u16 or u32   i i32   l list of r   v r or l
 *   m list of A
 * `run` checks the lengths, and returns NULL or what is wrong. */
typedef struct {
  const char *name, *signature;
  const char *(*run)(const Arg *);
} Kernel;

#define REQUIRE(condition) \
  if (!(condition)) return "expected " #condition

extern const Kernel kernels_baseline[], kernels_avx2[], kernels_avx512[], kernels_neon[];
