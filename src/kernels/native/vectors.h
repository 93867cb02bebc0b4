/* The width of a vector register, and its fused operations, for kernels that keep their sums in registers by hand. */
#pragma once

#if defined(__AVX512F__)
#include <immintrin.h>
#define VECTOR_BYTES 64
#define VECTOR(operation, suffix) _mm512_##operation##_##suffix
#elif defined(FUSED) && defined(__aarch64__)
#include <arm_neon.h>
#define VECTOR_BYTES 16
#define VECTOR(operation, suffix) NEON_##operation##_##suffix
#define NEON_fmadd_pd(a, b, c) vfmaq_f64((float64x2_t)(c), (float64x2_t)(a), (float64x2_t)(b))
#define NEON_fmadd_ps(a, b, c) vfmaq_f32((float32x4_t)(c), (float32x4_t)(a), (float32x4_t)(b))
/* These differ from x86's for two zeros, and for a NaN on the left. The kernels have a constant there that is neither. */
#define NEON_max_pd(a, b) vmaxq_f64((float64x2_t)(a), (float64x2_t)(b))
#define NEON_max_ps(a, b) vmaxq_f32((float32x4_t)(a), (float32x4_t)(b))
#define NEON_min_pd(a, b) vminq_f64((float64x2_t)(a), (float64x2_t)(b))
#define NEON_min_ps(a, b) vminq_f32((float32x4_t)(a), (float32x4_t)(b))
#define NEON_sqrt_pd(a) vsqrtq_f64((float64x2_t)(a))
#define NEON_sqrt_ps(a) vsqrtq_f32((float32x4_t)(a))
#elif defined(FUSED)
#include <immintrin.h>
#define VECTOR_BYTES 32
#define VECTOR(operation, suffix) _mm256_##operation##_##suffix
#else
#define VECTOR_BYTES 16
#endif

/* AVX-512 and NEON have 32 vector registers. */
#if defined(FUSED) && VECTOR_BYTES != 32
#define REGISTER_COUNT 32
#else
#define REGISTER_COUNT 16
#endif
