/* Vectors of doubles as wide as the compiler's target allows, and elementary functions on them.
 * Every function works lane by lane, so a result never depends on the neighbouring lanes. */
#pragma once
#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

#if defined(__x86_64__)
#include <immintrin.h>
#define HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define HAS_AVX512 (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
#else
#define HAS_AVX2 0
#define HAS_AVX512 0
#endif

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define ONE_BITS 0x3ff0000000000000ULL
#define MANTISSA_BITS 0x000fffffffffffffULL
/* ln 2 in two parts; the first has few enough bits to be multiplied exactly by an exponent. */
#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33

INLINE vec splat(double x) { return x - (vec){0}; }
INLINE vec load(const double *from) { vec x; memcpy(&x, from, sizeof x); return x; }
INLINE void store(double *to, vec x) { memcpy(to, &x, sizeof x); }
INLINE double lane(vec x, int i) { return x[i]; }
INLINE vec where_less(vec a, vec b, vec yes, vec no) {
    bits less = (bits)(a < b);
    return (vec)((less & (bits)yes) | (~less & (bits)no));
}

/* multiply_add is for places where the compiler would fuse the less useful of two products. */
#if LANES == 8
#define vmin _mm512_min_pd
#define vmax _mm512_max_pd
#define vsqrt _mm512_sqrt_pd
#define multiply_add _mm512_fmadd_pd
#define any_less(a, b) (_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) != 0)
#elif LANES == 4
#define vmin _mm256_min_pd
#define vmax _mm256_max_pd
#define vsqrt _mm256_sqrt_pd
#define multiply_add _mm256_fmadd_pd
#define any_less(a, b) (_mm256_movemask_pd((vec)((a) < (b))) != 0)
#else
INLINE vec vmin(vec a, vec b) { return where_less(a, b, a, b); }
INLINE vec vmax(vec a, vec b) { return where_less(b, a, a, b); }
INLINE vec vsqrt(vec x) { return (vec){sqrt(x[0]), sqrt(x[1])}; }
INLINE vec multiply_add(vec a, vec b, vec c) { return a * b + c; }
INLINE int any_less(vec a, vec b) { return a[0] < b[0] || a[1] < b[1]; }
#endif

INLINE double lane_sum(vec x) {
    double sum = 0;
    UNROLLED for (int i = 0; i < LANES; i++) sum += x[i];
    return sum;
}

INLINE bits lane_numbers(void) {
    bits numbers;
    UNROLLED for (int i = 0; i < LANES; i++) numbers[i] = i;
    return numbers;
}

/* A positive x is mantissa(x) * 2^exponent(x), and normaliser(x) is 2^-exponent(x). */
INLINE vec mantissa(vec x) { return (vec)(((bits)x & MANTISSA_BITS) | ONE_BITS); }
INLINE vec exponent(vec x) { return (vec)(((bits)x >> 52) | (bits)splat(0x1p52)) - (0x1p52 + 1023); }
INLINE vec normaliser(vec x) { return (vec)(2 * ONE_BITS - ((bits)x & ~MANTISSA_BITS)); }
INLINE vec power_of_two(vec n) { return (vec)(((bits)(n + 0x1.8p52) << 52) + ONE_BITS); }

#define POLYNOMIAL(x, terms) polynomial(x, terms, sizeof terms / sizeof(double))
INLINE vec polynomial(vec x, const double *terms, int count) {
    /* Even and odd powers apart, which halves the chain of dependent operations. */
    vec square = x * x, even = splat(terms[count - 2]), odd = splat(terms[count - 1]);
    UNROLLED for (int i = count - 4; i >= 0; i -= 2) {
        even = even * square + terms[i];
        odd = odd * square + terms[i + 1];
    }
    return even + odd * x;
}

/* exp(x) = power * (1 + the result), from Taylor's series on |r| < ln(2) / 2. */
INLINE vec reduced_expm1(vec x, vec *power) {
    static const double terms[] = {
        1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320, 1. / 362880,
        1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800};
    x = vmin(vmax(x, splat(-700)), splat(700));
    vec n = (x * M_LOG2E + 0x1.8p52) - 0x1.8p52;
    vec r = (x - n * LN2_HIGH) - n * LN2_LOW;
    *power = power_of_two(n);
    return r + r * r * POLYNOMIAL(r, terms);
}
INLINE vec vexp(vec x) { vec power, r = reduced_expm1(x, &power); return power * r + power; }
INLINE vec vexpm1(vec x) { vec power, r = reduced_expm1(x, &power); return power * r + (power - 1); }

/* log((1 + s) / (1 - s)) for |s| < 0.172. */
INLINE vec twice_atanh(vec s) {
    static const double terms[] = {
        2, 2. / 3, 2. / 5, 2. / 7, 2. / 9, 2. / 11, 2. / 13, 2. / 15, 2. / 17, 2. / 19};
    return s * POLYNOMIAL(s * s, terms);
}

INLINE vec vlog(vec x) {
    vec shifted = x * M_SQRT2, m = x * normaliser(shifted), n = exponent(shifted);
    return n * LN2_HIGH + (twice_atanh((m - 1) / (m + 1)) + n * LN2_LOW);
}

/* log(1 + x) for x from 0 to 1. */
INLINE vec vlog1p(vec x) {
    vec halved = where_less(x, splat(M_SQRT2 - 1), splat(0), splat(1));
    return halved * M_LN2 + twice_atanh((x - halved) / (x + 2 + halved));
}

/* sin(x) for |x| up to pi / 4. */
INLINE vec small_sine(vec x) {
    static const double terms[] = {
        1, -1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800, 1. / 6227020800,
        -1. / 1307674368000};
    return x * POLYNOMIAL(x * x, terms);
}

/* Outputs first, first + 1, ... of the SplitMix64 stream `key`, as uniforms inside (0, 1). */
INLINE vec uniforms(uint64_t key, uint64_t first) {
    const uint64_t step = 0x9e3779b97f4a7c15ULL;
    bits x = (key + first * step) + lane_numbers() * step;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
    return (vec)(((x ^ (x >> 31)) >> 12) | ONE_BITS) - (1 - 0x1p-53);
}

/* 1 in each lane whose state allows `base`, else 0. */
INLINE vec allows(const uint8_t *states, int base) {
    uint64_t word = 0;
    memcpy(&word, states, LANES);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    bits chosen = (1 + (bits){0}) << (8 * lane_numbers() + base);
    return (vec)((bits)((word & chosen) != 0) & ONE_BITS);
}
