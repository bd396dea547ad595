"""The loops over importance weights, without the GIL."""

from libc.math cimport exp, log, log1p, sqrt

import numpy as np


def add_up(const double[:, :] logs, const double[:] controls, double log_unit, double floor):
    """For weights in units of exp(log_unit), or of the largest if that is larger.

    Return the unit's logarithm; the sums and the sums of products of the columns' mean weights and
    their controls; the sum of the squared weights; and the logs that are above `floor`.
    """
    cdef Py_ssize_t i, j, kept = 0
    cdef double value, mean, control, squares = 0, a = 0, b = 0, aa = 0, ab = 0, bb = 0
    cdef bint has_controls = controls is not None
    large = np.empty(logs.shape[0] * logs.shape[1])
    cdef double[::1] out = large
    with nogil:
        for i in range(logs.shape[0]):
            for j in range(logs.shape[1]):
                log_unit = max(log_unit, logs[i, j])
                if logs[i, j] > floor:
                    out[kept] = logs[i, j]
                    kept += 1
        for j in range(logs.shape[1]):
            mean, control = 0, controls[j] if has_controls else 1
            for i in range(logs.shape[0]):
                value = exp(logs[i, j] - log_unit)
                mean += value / logs.shape[0]
                squares += value * value
            a, b = a + mean, b + control
            aa, ab, bb = aa + mean * mean, ab + mean * control, bb + control * control
    return log_unit, (a, b), ((aa, ab), (ab, bb)), squares, large[:kept]


def zhang_stephens_shape(const double[::1] excesses, double quartile):
    """The posterior mean of a generalised Pareto distribution's shape, from sorted excesses."""
    cdef int k, count = excesses.shape[0], nodes = 30 + <int> sqrt(count)
    cdef double rate, shape, height, top = -1e300, total = 0, weighted = 0
    with nogil:
        for k in range(nodes):
            rate = (sqrt(nodes / (k + 0.5)) - 1) / (3 * quartile) - 1 / excesses[count - 1]
            shape = mean_log(&excesses[0], count, rate)
            height = count * (log(rate / shape) - shape)
            if height > top:
                total, weighted = total * exp(top - height), weighted * exp(top - height)
                top = height
            total += exp(height - top)
            weighted += exp(height - top) * rate
        shape = mean_log(&excesses[0], count, weighted / total)
    return shape


cdef double mean_log(const double *excesses, int count, double rate) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += log1p(rate * excesses[i])
    return total / count
