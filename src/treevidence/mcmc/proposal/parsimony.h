/* Fitch's sets of bases, with a site in each bit. */
#pragma once
#include "simd/vectors.h"

#define SITES_A_WORD (64 * LANES)
typedef struct { bits a, c, g, t; } Sets;

INLINE int count_bits(bits x) {
    int count = 0;
    UNROLLED for (int i = 0; i < LANES; i++) count += __builtin_popcountll(x[i]);
    return count;
}

INLINE bits disjoint(Sets x, Sets y) {
    return ~((x.a & y.a) | (x.c & y.c) | (x.g & y.g) | (x.t & y.t));
}

/* The bases that both allow, or where there are none, those that either does. */
INLINE Sets fitch_sets(Sets x, Sets y) {
    bits none = disjoint(x, y);
    return (Sets){
        (x.a & y.a) | (none & (x.a | y.a)), (x.c & y.c) | (none & (x.c | y.c)),
        (x.g & y.g) | (none & (x.g | y.g)), (x.t & y.t) | (none & (x.t | y.t))};
}

INLINE int count_disjoint(Sets x, Sets y) { return count_bits(disjoint(x, y)); }

INLINE int count_unequal(Sets x, Sets y) {
    return count_bits((x.a ^ y.a) | (x.c ^ y.c) | (x.g ^ y.g) | (x.t ^ y.t));
}
