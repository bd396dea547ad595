# One random number at a time, from a SplitMix64 stream whose state is a single integer.

from libc.math cimport cos, pow

include "treevidence/simd/hashing.pxi"


cdef inline double uniform(uint64_t *stream) noexcept nogil:
    """Inside (0, 1)."""
    stream[0] += 0x9e3779b97f4a7c15ULL
    return (<long long> (scramble(stream[0]) >> 12) + 0.5) / 4503599627370496.0


cdef inline bint coin(uint64_t *stream) noexcept nogil:
    return uniform(stream) < 0.5


cdef inline bint accepts(uint64_t *stream, double log_ratio) noexcept nogil:
    """Metropolis's rule. NaN is refused."""
    return log_ratio >= 0 or (log_ratio > -40 and uniform(stream) < exp(log_ratio))


cdef inline double normal(uint64_t *stream) noexcept nogil:
    cdef double radius = sqrt(-2 * log(uniform(stream)))
    return radius * cos(2 * M_PI * uniform(stream))


cdef long long binomial(uint64_t *stream, long long trials, double chance) noexcept nogil:
    """Many trials are halved, by drawing the median of their uniforms."""
    cdef long long successes = 0, half
    cdef double median
    while trials > 16:
        half = trials // 2
        median = standard_gamma(stream, half + 1)
        median /= median + standard_gamma(stream, trials - half)
        if median < chance:
            successes, trials = successes + half + 1, trials - half - 1
            chance = (chance - median) / (1 - median)
        else:
            trials, chance = half, chance / median
    for half in range(trials):
        successes += uniform(stream) < chance
    return successes


cdef long long poisson(uint64_t *stream, double mean) noexcept nogil:
    """A large mean is cut down by drawing the time of a late event."""
    cdef long long events = 0, late
    cdef double time
    while mean > 16:
        late = <long long> (0.875 * mean)
        time = standard_gamma(stream, late)
        if time > mean:
            return events + binomial(stream, late - 1, mean / time)
        events, mean = events + late, mean - time
    cdef double product = uniform(stream), least = exp(-mean)
    while product > least:
        events, product = events + 1, product * uniform(stream)
    return events


cdef double standard_gamma(uint64_t *stream, double shape) noexcept nogil:
    """By Marsaglia and Tsang's method."""
    cdef double boost = 1, d, x, v, u
    if shape < 1:
        boost = pow(uniform(stream), 1 / shape)
        shape += 1
    d = shape - 1.0 / 3
    while True:
        x = normal(stream)
        v = 1 + x / sqrt(9 * d)
        if v > 0:
            v, u = v * v * v, uniform(stream)
            if u < 1 - 0.0331 * x * x * x * x or log(u) < x * x / 2 + d * (1 - v + log(v)):
                return d * v * boost
