/* The arithmetic of partial likelihoods, with a site pattern in each lane.
 *
 * Lanes are single precision, which doubles their number and halves the memory. A site's log
 * likelihood is then good to about 1e-6. Where there are so many sites that this adds up, a module
 * is built with PRECISE_PARTIALS defined. */
#pragma once
#include "simd/vectors.h"

#ifdef PRECISE_PARTIALS
typedef double real;
typedef int64_t whole;
#define FRACTION_BITS 52
#define EXPONENT_BIAS 1023
#define LEAST_REAL 1e-300
#else
typedef float real;
typedef int32_t whole;
#define FRACTION_BITS 23
#define EXPONENT_BIAS 127
#define LEAST_REAL 1e-37f
#endif

#define WIDTH ((int)(sizeof(vec) / sizeof(real)))
#define REAL_ONE_BITS ((whole)EXPONENT_BIAS << FRACTION_BITS)
typedef real row __attribute__((vector_size(sizeof(vec))));
typedef whole wholes __attribute__((vector_size(sizeof(vec))));

/* The four numbers, times 2^power. Each site has its own power in each rate category, since a
 * category that is far behind in one subtree may still win in the end. */
typedef struct { row a, c, g, t; wholes power; } Bases;
typedef struct { real entries[16]; } Transition; /* row by row */
/* A weighted sum of logs. The powers of two are kept apart, where they add up exactly. Sites of
 * weight 1 need no log of their own, and go into product * 2^powers. */
typedef struct { row logs, twos, product; wholes powers; } LogSum;

INLINE row filled(real x) { return x - (row){0}; }

INLINE row either(wholes is_first, row first, row second) {
    return (row)((is_first & (wholes)first) | (~is_first & (wholes)second));
}

#if LANES == 8 && !defined(PRECISE_PARTIALS)
#define larger _mm512_max_ps
#elif LANES == 4 && !defined(PRECISE_PARTIALS)
#define larger _mm256_max_ps
#else
INLINE row larger(row a, row b) { return either(a < b, b, a); }
#endif

INLINE double row_sum(row x) {
    double wide[WIDTH];
    UNROLLED for (int i = 0; i < WIDTH; i++) wide[i] = x[i];
    UNROLLED for (int half = WIDTH / 2; half; half /= 2)
        UNROLLED for (int i = 0; i < half; i++) wide[i] += wide[i + half];
    return wide[0];
}

INLINE row quotient(row x, row y) { return x / y; }
INLINE row total(Bases x) { return (x.a + x.c) + (x.g + x.t); }
INLINE row dot(Bases x, Bases y) { return x.a * y.a + x.c * y.c + x.g * y.g + x.t * y.t; }
INLINE Bases times(Bases x, Bases y) {
    return (Bases){x.a * y.a, x.c * y.c, x.g * y.g, x.t * y.t, x.power + y.power};
}
INLINE Bases scaled(Bases x, row by) { return times(x, (Bases){by, by, by, by, {0}}); }
INLINE Bases weighted(Bases x, const real *by) {
    return (Bases){x.a * by[0], x.c * by[1], x.g * by[2], x.t * by[3], x.power};
}
INLINE row mixed(Bases x, const real *by) {
    return x.a * by[0] + x.c * by[1] + x.g * by[2] + x.t * by[3];
}

INLINE Bases evolved(Bases x, const real *p) {
    return (Bases){mixed(x, p), mixed(x, p + 4), mixed(x, p + 8), mixed(x, p + 12), x.power};
}

/* Under JC69 a base is kept with some probability, and else drawn anew. */
INLINE Bases evolved_evenly(Bases x, const real *p) {
    row drawn = total(x) * p[1], kept = filled(p[0] - p[1]);
    return (Bases){
        x.a * kept + drawn, x.c * kept + drawn, x.g * kept + drawn, x.t * kept + drawn, x.power};
}

/* The power of two that brings `sum` to between 1 and 2. `power` makes up for it. */
INLINE row scaler(row sum, wholes *power) {
    wholes own = (wholes)(sum + LEAST_REAL) >> FRACTION_BITS;
    *power += own - EXPONENT_BIAS;
    return (row)((2 * EXPONENT_BIAS - own) << FRACTION_BITS);
}

/* The same value, with numbers that add up to between 1 and 2. */
INLINE Bases rescaled(Bases x) {
    row factor = scaler(total(x), &x.power);
    return scaled(x, factor);
}

/* A tip is a byte for each site, whose bits are the bases that it allows. */
INLINE wholes codes_at(const uint8_t *codes) {
#if LANES == 8 && !defined(PRECISE_PARTIALS)
    return (wholes)_mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)codes));
#elif LANES == 4 && !defined(PRECISE_PARTIALS)
    return (wholes)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)codes));
#elif LANES == 8
    return (wholes)_mm512_cvtepu8_epi64(_mm_loadl_epi64((const __m128i *)codes));
#else
    wholes wide;
    UNROLLED for (int i = 0; i < WIDTH; i++) wide[i] = codes[i];
    return wide;
#endif
}

INLINE Bases tip_bases(const uint8_t *codes) {
    wholes wide = codes_at(codes);
#define ALLOWS(bit) (row)(((wide & bit) != 0) & REAL_ONE_BITS)
    return (Bases){ALLOWS(1), ALLOWS(2), ALLOWS(4), ALLOWS(8), {0}};
}

/* Wide vectors look up what a branch makes of a tip, in a table of the 16 codes. */
#if LANES >= 4 && !defined(PRECISE_PARTIALS)
#define TABLE_ROWS (8 / LANES)
#else
#define TABLE_ROWS 0
#endif

/* Reads consecutive blocks of a partial, as seen through one matrix or through none. */
typedef struct {
    const Bases *cells;
    const uint8_t *codes; /* of a tip, or NULL */
    const real *p;
    int is_even;
    Bases table[2];
} Cursor;

INLINE void aim(
    Cursor *at, const Bases *cells, const uint8_t *codes, const Transition *matrix, int is_even
) {
    static const uint8_t all[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    at->cells = cells, at->codes = codes, at->p = (const real *)matrix, at->is_even = is_even;
    UNROLLED for (int i = 0; i < TABLE_ROWS; i++)
        at->table[i] = codes && matrix ? evolved(tip_bases(all + i * WIDTH), at->p) : (Bases){0};
}

INLINE Bases held(const Cursor *at, int block) {
    return at->codes ? tip_bases(at->codes + block * WIDTH) : at->cells[block];
}

INLINE Bases seen(const Cursor *at, int block) {
#if TABLE_ROWS
    if (at->codes) {
        wholes index = codes_at(at->codes + block * WIDTH);
#if TABLE_ROWS == 1
#define LOOK_UP(base) _mm512_permutexvar_ps((__m512i)index, at->table[0].base)
#else
#define LOOK_UP(base) _mm256_blendv_ps( \
    _mm256_permutevar8x32_ps(at->table[0].base, (__m256i)index), \
    _mm256_permutevar8x32_ps(at->table[1].base, (__m256i)index), (row)(index << 28))
#endif
        return (Bases){LOOK_UP(a), LOOK_UP(c), LOOK_UP(g), LOOK_UP(t), {0}};
    }
#endif
    Bases x = held(at, block);
    return at->is_even ? evolved_evenly(x, at->p) : evolved(x, at->p);
}

INLINE wholes higher(wholes a, wholes b) { return a ^ ((a ^ b) & (a < b)); }

/* 2^power, or 0 if that is too small. */
INLINE row two_to(wholes power) {
    return (row)(higher(power + EXPONENT_BIAS, (wholes){0}) << FRACTION_BITS);
}

/* The sum of a block's categories, which lie `stride` apart, each times `share`. Its power is such
 * that `invariant`, the likelihood of an invariant site, can be added as it is. */
INLINE Bases sum_of_categories(
    const Bases *cells, int stride, int categories, real share, row invariant
) {
    Bases sum = {{0}, {0}, {0}, {0}, cells->power};
    for (int c = 1; c < categories; c++) sum.power = higher(sum.power, cells[c * stride].power);
    sum.power &= invariant == 0;
    for (int c = 0; c < categories; c++) {
        Bases x = cells[c * stride];
        x = scaled(x, two_to(x.power - sum.power) * share);
        sum.a += x.a, sum.c += x.c, sum.g += x.g, sum.t += x.t;
    }
    return sum;
}

/* identity + the sum of changes[k] * projections[k]. Rounding must not make an entry negative. */
INLINE void fill_matrix(Transition *out, const Transition *projections, const double *changes) {
    static const Transition identity = {{1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1}};
    UNROLLED for (int i = 0; i < 16; i += WIDTH) {
        row sum = {0}, part;
        UNROLLED for (int k = 0; k < 3; k++) {
            memcpy(&part, projections[k].entries + i, sizeof part);
            sum += part * (real)changes[k];
        }
        memcpy(&part, identity.entries + i, sizeof part);
        sum = larger(sum + part, filled(0));
        memcpy(out->entries + i, &sum, sizeof sum);
    }
}

INLINE LogSum no_logs(void) { return (LogSum){{0}, {0}, filled(1), {0}}; }

INLINE void add_log(LogSum *sum, row x, wholes power_of_x, row weights) {
    x = larger(x, filled(LEAST_REAL));
    sum->twos += weights * __builtin_convertvector(power_of_x, row);
#ifdef PRECISE_PARTIALS
    sum->logs += weights * vlog(x);
#else
    /* A least-squares fit of log(1 + r), good to 1e-8 where 1 + r is within a factor of 1.42. */
    static const float terms[] = {
        -0.499999955f, 0.333342648f, -0.250015336f, 0.199516359f, -0.165705993f, 0.15015285f,
        -0.143375894f, 0.0851603045f};
    wholes power = ((wholes)x - (wholes)filled(M_SQRT1_2)) >> FRACTION_BITS;
    row r = (row)((wholes)x - (power << FRACTION_BITS)) - 1, series = filled(terms[7]);
    UNROLLED for (int i = 6; i >= 0; i--) series = series * r + terms[i];
    sum->logs += weights * (r + r * r * series);
    sum->twos += weights * __builtin_convertvector(power, row);
#endif
}

INLINE void add_unit_log(LogSum *sum, row x, wholes power_of_x) {
    wholes product = (wholes)(sum->product * larger(x, filled(LEAST_REAL)));
    sum->powers += power_of_x + (product >> FRACTION_BITS) - EXPONENT_BIAS;
    sum->product = (row)((product & (((whole)1 << FRACTION_BITS) - 1)) | REAL_ONE_BITS);
}

INLINE double log_total(LogSum sum) {
    add_log(&sum, sum.product, sum.powers, filled(1));
    return row_sum(sum.logs) + M_LN2 * row_sum(sum.twos);
}

/* Rate categories that a pattern rules out fade into subnormal numbers, which are very slow on
 * x86. The first call treats them as zero in this thread; hand its result to the second. */
#if defined(__x86_64__)
INLINE unsigned flush_subnormals(void) {
    unsigned before = _mm_getcsr();
    _mm_setcsr(before | 0x8040);
    return before;
}
INLINE void restore_subnormals(unsigned before) { _mm_setcsr(before); }
#else
INLINE unsigned flush_subnormals(void) { return 0; }
INLINE void restore_subnormals(unsigned before) { (void)before; }
#endif
