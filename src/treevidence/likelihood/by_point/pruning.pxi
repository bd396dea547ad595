# What the JC69 kernel and the general one share.

cdef extern from *:
    # Loops are specialised by inlining them with constant arguments, such as `rescale`.
    """
    #define SPECIALISED __attribute__((always_inline)) void
    """
    ctypedef void specialised "SPECIALISED"


# Entries never exceed 1, so a product above this has lost nothing to underflow on the way.
cdef double SAFE_PRODUCT = 1e-280


cdef vec log_product(
    const vec *sites, const vec *powers, const double *weights, int count, vec *smallest
) noexcept nogil:
    """Sum weight * log(site), with one logarithm for each run of equal weights."""
    cdef vec total = splat(0), least = smallest[0], product, power, four
    cdef int first = 0, end, p
    while first < count:
        product, power, end = splat(1), splat(0), first
        # A segment gives too few mantissas for their product to overflow.
        while end < count and weights[end] == weights[first]:
            if end + 3 < count and weights[end + 3] == weights[first]:
                four = (sites[end] * sites[end + 1]) * (sites[end + 2] * sites[end + 3])
                end += 4
            else:
                four = sites[end]
                end += 1
            least = vmin(least, four)
            product, power = product * mantissa(four), power + exponent(four)
        if powers != NULL:
            for p in range(first, end):
                power += powers[p]
        total += weights[first] * (vlog(product) + M_LN2 * power)
        first = end
    smallest[0] = least
    return total


cdef inline vec log_or_minus_infinity(vec x) noexcept nogil:
    return where_less(splat(0), x, vlog(x), splat(-INFINITY))
