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

typedef struct { row a, c, g, t; } Bases;
typedef struct { real entries[16]; } Transition; /* row by row */
/* A weighted sum of logs. The powers of two are kept apart, where they add up exactly. */
typedef struct { row logs, twos; } LogSum;

INLINE row filled(real x) { return x - (row){0}; }

#if LANES == 8 && !defined(PRECISE_PARTIALS)
#define larger _mm512_max_ps
#elif LANES == 4 && !defined(PRECISE_PARTIALS)
#define larger _mm256_max_ps
#else
INLINE row larger(row a, row b) {
    wholes less = a < b;
    return (row)((less & (wholes)b) | (~less & (wholes)a));
}
#endif

INLINE double row_sum(row x) {
    double halves[2] = {0, 0};
    UNROLLED for (int i = 0; i < WIDTH; i++) halves[i & 1] += x[i];
    return halves[0] + halves[1];
}

INLINE row quotient(row x, row y) { return x / y; }
INLINE row total(Bases x) { return (x.a + x.c) + (x.g + x.t); }
INLINE row peak(Bases x) { return larger(larger(x.a, x.c), larger(x.g, x.t)); }
INLINE row dot(Bases x, Bases y) { return x.a * y.a + x.c * y.c + x.g * y.g + x.t * y.t; }
INLINE Bases times(Bases x, Bases y) { return (Bases){x.a * y.a, x.c * y.c, x.g * y.g, x.t * y.t}; }
INLINE Bases scaled(Bases x, row by) { return times(x, (Bases){by, by, by, by}); }
INLINE Bases weighted(Bases x, const real *by) {
    return (Bases){x.a * by[0], x.c * by[1], x.g * by[2], x.t * by[3]};
}
INLINE row mixed(Bases x, const real *by) {
    return x.a * by[0] + x.c * by[1] + x.g * by[2] + x.t * by[3];
}

INLINE Bases evolved(Bases x, const Transition *matrix) {
    const real *p = matrix->entries;
    return (Bases){mixed(x, p), mixed(x, p + 4), mixed(x, p + 8), mixed(x, p + 12)};
}

/* Under JC69 a base is kept with some probability, and else drawn anew; `each` is a quarter of
 * the rest. */
INLINE Bases evolved_evenly(Bases x, row kept, row each) {
    row drawn = total(x) * each;
    return (Bases){x.a * kept + drawn, x.c * kept + drawn, x.g * kept + drawn, x.t * kept + drawn};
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

/* The power of two that brings x between 1 and 2. Its exponent, times `weights`, leaves `twos`. */
INLINE row rescaling(row x, row weights, row *twos) {
    wholes power = (wholes)larger(x, filled(LEAST_REAL)) >> FRACTION_BITS;
    *twos += weights * __builtin_convertvector(power - EXPONENT_BIAS, row);
    return (row)((2 * EXPONENT_BIAS - power) << FRACTION_BITS);
}

INLINE LogSum no_logs(void) { return (LogSum){{0}, {0}}; }

INLINE void add_log(LogSum *sum, row x, row weights) {
    x = larger(x, filled(LEAST_REAL));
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

INLINE double log_total(LogSum sum) { return row_sum(sum.logs) + M_LN2 * row_sum(sum.twos); }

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
