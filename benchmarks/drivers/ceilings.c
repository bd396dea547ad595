/* Two loops that show what one core can do, on the kernel's own vector type. */
#include "vectors.h"

enum { CHAINS = 12 }; /* enough to hide the latency, few enough for 16 registers */

int lanes(void) { return LANES; }

/* Multiply and add in registers. Returns the number of floating-point operations. */
double arithmetic(long rounds, double factor, double *sink) {
    vec sums[CHAINS], by = splat(factor), plus = splat(1 - factor);
    UNROLLED for (int i = 0; i < CHAINS; i++) sums[i] = splat(i + factor);
    for (long round = 0; round < rounds; round++)
        UNROLLED for (int i = 0; i < CHAINS; i++) sums[i] = multiply_add(sums[i], by, plus);
    UNROLLED for (int i = 0; i < CHAINS; i++) *sink += lane_sum(sums[i]);
    return 2.0 * LANES * CHAINS * rounds;
}

/* A plan entry without its mixing: load two indices and two vectors, and store their product.
 * The 24 kB of vectors fit any first-level cache. Returns the number of entries. */
double traffic(long rounds, double factor, double *sink) {
    enum { ENTRIES = 128 };
    static vec left[ENTRIES], right[ENTRIES], out[ENTRIES];
    static uint16_t terms[2 * ENTRIES];
    for (int i = 0; i < ENTRIES; i++) {
        left[i] = right[i] = splat(factor);
        terms[2 * i] = 37 * i % ENTRIES * LANES;
        terms[2 * i + 1] = 59 * i % ENTRIES * LANES;
    }
    for (long round = 0; round < rounds; round++) {
        /* Or the compiler would see that every round is the same. */
        __asm__ volatile("" : : "r"(left), "r"(right), "r"(out), "r"(terms) : "memory");
        UNROLLED for (int i = 0; i < ENTRIES; i++)
            out[i] = *(vec *)((double *)left + terms[2 * i]) *
                     *(vec *)((double *)right + terms[2 * i + 1]);
    }
    *sink += lane_sum(out[0]);
    return (double)ENTRIES * rounds;
}
