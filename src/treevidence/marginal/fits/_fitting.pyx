"""The small steps of a proposal's fit. As NumPy calls they kept threads waiting on the GIL."""

from libc.math cimport log, sqrt

import numpy as np


def newton_steps(const double[:, :] z, const double[:, :] gradients):
    """The shift and the log stretch of each coordinate that raise the evidence lower bound.

    `gradients` are those of the target's log density in z. Adding z takes out the noise that
    a perfect fit would have. The third row is the mean square of what then remains.
    """
    cdef Py_ssize_t i, j, count = z.shape[0]
    steps = np.empty((3, z.shape[1]))
    cdef double[:, ::1] out = steps
    cdef double residual, total, moment, squares, precision
    with nogil:
        for j in range(z.shape[1]):
            total = moment = squares = 0
            for i in range(count):
                residual = gradients[i, j] + z[i, j]
                total += residual
                moment += residual * z[i, j]
                squares += residual * residual
            precision = min(max(1 - moment / count, 0.5), 100.0)
            out[0, j] = min(max(total / count / max(precision, 1.0), -1.0), 1.0)
            out[1, j], out[2, j] = -0.5 * log(precision), squares / count
    return steps


def moved_points(const double[::1] point, const double[::1] steps, int first, int stop):
    """Row i has coordinate i moved by its step, and the row after the last has none moved."""
    points = np.empty((stop - first, point.shape[0]), order="F")
    cdef double[::1, :] out = points
    cdef int i, j
    with nogil:
        for j in range(point.shape[0]):
            for i in range(first, stop):
                out[i - first, j] = point[j] + steps[j] if i == j else point[j]
    return points


def symmetric_slopes(
    const double[:, :] gradients, const double[::1] steps, const double[::1] scales, double factor
):
    """The Hessian from the gradients at `moved_points`, times factor * outer(scales, scales)."""
    cdef int i, j, size = steps.shape[0]
    hessian = np.empty((size, size))
    cdef double[:, ::1] out = hessian
    with nogil:
        for i in range(size):
            for j in range(i + 1):
                out[i, j] = out[j, i] = 0.5 * factor * scales[i] * scales[j] * (
                    (gradients[i, j] - gradients[size, j]) / steps[i]
                    + (gradients[j, i] - gradients[size, i]) / steps[j]
                )
    return hessian


def bent_pairs(const double[::1] roots, const double[:, :] precision, double least):
    """The pairs of cube roots that are curved by more than `least`, each after its curvature.

    Where the data fix only a sum of lengths, the ridge is straight in the lengths and so curved in
    their cube roots. The curvature is how far it leaves its tangent in one standard deviation, in
    its own widths.
    """
    cdef int i, j
    cdef double square, curvature
    pairs = []
    with nogil:
        for i in range(roots.shape[0]):
            for j in range(i):
                square = precision[i, j] ** 2 / (precision[i, i] * precision[j, j])
                if precision[i, j] < 0 or not square > 0.01:
                    continue
                curvature = square / max(1 - square, 1e-9) / min(
                    roots[i] * sqrt(precision[i, i]), roots[j] * sqrt(precision[j, j])
                )
                if curvature > least:
                    with gil:
                        pairs.append((curvature, j, i))
    return pairs
