/* The Node-API boundary: checks argument types, and offers the kernel sets that this processor can run. */
#define _DEFAULT_SOURCE
#define NAPI_VERSION 8
#include <ctype.h>
#include <node_api.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "columns.h"
#include "delimited.h"
#include "libsvm.h"
#include "pages.h"
#include "parquet.h"

enum { MOST_ARGUMENTS = 16 };

static const Kernel readers[] = {
    {"readPlainLines", "bdduud", read_plain_lines},
    {"countLines", "bu", count_lines},
    {"readDelimited", "buiuduubub", read_delimited},
    {"unzstd", "bbu", unzstd},
    {"unsnappy", "bbu", unsnappy},
    {"readHybrid", "bnuu", read_hybrid},
    {"narrowest", "du", narrowest},
    {"tally", "aAddd", tally},
    {"countCodes", "au", count_codes},
    {"countEntries", "AAuu", count_entries},
    {"placeEntries", "AAuudnuxR", place_entries},
    {0},
};

static Type element_type(napi_typedarray_type type) {
  switch (type) {
    case napi_uint8_array: return U8;
    case napi_uint16_array: return U16;
    case napi_uint32_array: return U32;
    case napi_int32_array: return I32;
    case napi_float32_array: return F32;
    case napi_float64_array: return F64;
    default: return ABSENT;
  }
}

static int admits(char letter, Type type) {
  switch (letter) {
    case 'a': return type != ABSENT;
    case 'b': return type == U8;
    case 'd': return type == F64;
    case 'r': return type == F64 || type == F32;
    case 'u': return type == U32;
    case 'x': return type == U32 || type == U16;
    case 'i': return type == I32;
    default: return 0;
  }
}

static int read_argument(napi_env env, napi_value value, char letter, Arg *arg) {
  if (letter == 'n') {
    arg->type = NUMBER;
    return napi_get_value_double(env, value, &arg->number) == napi_ok;
  }
  if (tolower(letter) == 'v') {
    bool is_list = false;
    napi_is_array(env, value, &is_list);
    letter = is_list ? 'l' : letter == 'v' ? 'r' : 'R';
  }
  if (letter == 'l' || letter == 'm') {
    uint32_t length;
    if (napi_get_array_length(env, value, &length) != napi_ok) return 0;
    Arg *items = calloc(length + 1, sizeof(Arg));
    *arg = (Arg){LIST, items, length, 0};
    for (uint32_t i = 0; items && i < length; i++) {
      napi_value item;
      if (napi_get_element(env, value, i, &item) != napi_ok) return 0;
      if (!read_argument(env, item, letter == 'l' ? 'r' : 'A', &items[i])) return 0;
    }
    return items != NULL;
  }
  napi_valuetype kind;
  if (isupper(letter) && napi_typeof(env, value, &kind) == napi_ok && kind == napi_null) return 1;
  napi_typedarray_type type;
  if (napi_get_typedarray_info(env, value, &type, &arg->length, &arg->data, NULL, NULL) != napi_ok) return 0;
  arg->type = element_type(type);
  return admits(tolower(letter), arg->type);
}

static napi_value call_kernel(napi_env env, napi_callback_info info) {
  napi_value values[MOST_ARGUMENTS];
  Arg args[MOST_ARGUMENTS] = {0};
  size_t count = MOST_ARGUMENTS;
  const Kernel *kernel;
  napi_get_cb_info(env, info, &count, values, NULL, (void **)&kernel);
  const char *fault = count == strlen(kernel->signature) ? NULL : "wrong number of arguments";
  for (size_t i = 0; !fault && i < count; i++)
    if (!read_argument(env, values[i], kernel->signature[i], &args[i])) fault = "an argument has the wrong type";
  if (!fault) fault = kernel->run(args);
  for (size_t i = 0; i < MOST_ARGUMENTS; i++)
    if (args[i].type == LIST) free(args[i].data);
  if (fault) {
    char message[320];
    snprintf(message, sizeof message, "kernel %s: %s", kernel->name, fault);
    napi_throw_range_error(env, NULL, message);
  }
  return NULL;
}

static void offer(napi_env env, napi_value exports, const char *name, const Kernel *kernel) {
  napi_value set, function;
  napi_create_object(env, &set);
  for (; kernel->name; kernel++) {
    napi_create_function(env, kernel->name, NAPI_AUTO_LENGTH, call_kernel, (void *)kernel, &function);
    napi_set_named_property(env, set, kernel->name, function);
  }
  napi_set_named_property(env, exports, name, set);
}

NAPI_MODULE_INIT() {
  offer(env, exports, "pages", pages);
  offer(env, exports, "readers", readers);
  offer(env, exports, "baseline", kernels_baseline);
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    offer(env, exports, "avx2", kernels_avx2);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
      offer(env, exports, "avx512", kernels_avx512);
  }
#elif defined(__aarch64__)
  offer(env, exports, "neon", kernels_neon);
#endif
  return exports;
}
