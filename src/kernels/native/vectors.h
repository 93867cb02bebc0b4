/* The width of a vector register, for kernels that keep their sums in registers by hand. */
#pragma once

#if defined(__AVX512F__)
#include <immintrin.h>
#define VECTOR_BYTES 64
#define X86(operation, suffix) _mm512_##operation##_##suffix
#elif defined(FUSED)
#include <immintrin.h>
#define VECTOR_BYTES 32
#define X86(operation, suffix) _mm256_##operation##_##suffix
#else
#define VECTOR_BYTES 16
#endif
