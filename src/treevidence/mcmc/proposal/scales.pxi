# The distribution of one group's logs. It is a multivariate t, in coordinates that scale_fit.py
# straightens.

from libc.math cimport expm1


@cython.final
cdef class Scales:
    cdef int size  # without the matrices
    cdef Matrices matrices
    cdef const int[::1] pivots
    cdef const double[::1] origins, powers, centre
    cdef const double[:, ::1] factor  # lower triangular
    cdef double freedom, log_normaliser

    def __init__(self, pivots, origins, powers, centre, factor, double freedom, Matrices matrices):
        self.size, self.pivots, self.origins, self.powers = len(pivots), pivots, origins, powers
        self.centre, self.factor, self.freedom, self.matrices = centre, factor, freedom, matrices
        self.log_normaliser = (
            log_gamma((freedom + self.size) / 2) - log_gamma(freedom / 2)
            - self.size / 2.0 * log(freedom * M_PI) - np.log(np.diagonal(factor)).sum()
        )

    cdef void _pivot(self, double *values) noexcept nogil:
        """Change the member that ratios are taken to. Doing it twice changes nothing."""
        cdef int i
        for i in range(self.size):
            if self.pivots[i] >= 0 and self.pivots[i] != i:
                values[i] -= values[self.pivots[i]]
        for i in range(self.size):
            if self.pivots[i] == i:
                values[i] = -values[i]

    cdef double standardise(self, const double *scales, double *standard) noexcept nogil:
        """Fill in the form in which the t is spherical, and return the scales' log density."""
        cdef int i, j
        memcpy(standard, scales, self.size * sizeof(double))
        cdef double x, log_jacobian = self.matrices.shrink(standard, scales + self.size)
        self._pivot(standard)
        for i in range(self.size):
            x = self.powers[i] * (standard[i] - self.origins[i])
            log_jacobian += x
            x = expm1(x) / self.powers[i] - self.centre[i]
            for j in range(i):
                x -= self.factor[i, j] * standard[j]
            standard[i] = x / self.factor[i, i]
        return self._log_t(standard) + log_jacobian

    cdef double step(
        self, const double *standard, double fresh, double *moved, double *scales, uint64_t *stream
    ) noexcept nogil:
        """Crank and Nicolson's step, which keeps the t. Return the new scales' log density.

        With `fresh` at 1 it is an independent draw. Beyond a power's range the density is NaN.
        A mixed matrix is drawn with the chance `fresh`, and else stays as it is in `scales`.
        """
        cdef int i, j
        cdef double x, freedom = self.freedom, square = self.freedom, log_jacobian = 0
        if fresh < 1:
            freedom, square = freedom + self.size, square + self._square(standard)
        cdef double spread = fresh * sqrt(square / 2 / standard_gamma(stream, freedom / 2))
        for i in range(self.size):
            moved[i], x = spread * normal(stream), self.centre[i]
            if fresh < 1:
                moved[i] += sqrt(1 - fresh * fresh) * standard[i]
            for j in range(i + 1):
                x += self.factor[i, j] * moved[j]
            x = log1p(self.powers[i] * x)
            log_jacobian += x
            scales[i] = self.origins[i] + x / self.powers[i]
        self._pivot(scales)
        self.matrices.draw(scales + self.size, fresh, stream)
        return self._log_t(moved) + log_jacobian + self.matrices.widen(scales, scales + self.size)

    cdef double _square(self, const double *standard) noexcept nogil:
        cdef double square = 0
        cdef int i
        for i in range(self.size):
            square += standard[i] * standard[i]
        return square

    cdef double _log_t(self, const double *standard) noexcept nogil:
        cdef double square = self._square(standard)
        return self.log_normaliser - (self.freedom + self.size) / 2 * log1p(square / self.freedom)
