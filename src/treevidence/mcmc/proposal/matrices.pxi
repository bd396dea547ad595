# The part of a group's distribution that concerns its mixed matrices.
#
# The likelihood sees only the mean of the rates that a matrix ties, and leaves their deviations
# from it as wide as the prior. Shrinking those to the spread of a free rate makes the logs much the
# same under every matrix. One t then fits them all, and a new matrix needs no other change.

from treevidence.models.parameters import tied_means

cdef enum:
    RATES = 6


@cython.final
cdef class Matrices:
    """In a group's logs, those of the matrices' numbers come last."""

    cdef int count
    cdef const int[::1] starts  # of each one's five ratios of rates; -1 for proteins
    cdef const double[::1] spreads  # by which the deviations are multiplied
    cdef const double[:, ::1] chances  # each row ends in at least one 0
    cdef const double[:, :, ::1] means

    def __init__(self, starts, spreads, chances):
        self.count, self.starts, self.spreads, self.chances = len(starts), starts, spreads, chances
        self.means = tied_means()

    def drawn_together(self, const double[:, :] logs):
        """The rows, with their deviations shrunk, and without the matrices."""
        cdef double[:, ::1] rows = np.array(logs, order="C")
        cdef Py_ssize_t i, size = rows.shape[1] - self.count
        for i in range(rows.shape[0]):
            self.shrink(&rows[i, 0], &rows[i, size])
        return np.asarray(rows)[:, :size]

    cdef void draw(self, double *numbers, double chance, uint64_t *stream) noexcept nogil:
        """Each is drawn afresh with this chance."""
        cdef int i, matrix
        cdef double left
        for i in range(self.count):
            if uniform(stream) < chance:
                matrix, left = 0, uniform(stream) - self.chances[i, 0]
                while left > 0 and self.chances[i, matrix + 1]:
                    matrix += 1
                    left -= self.chances[i, matrix]
                numbers[i] = log(matrix + 1)

    cdef double shrink(self, double *logs, const double *numbers) noexcept nogil:
        return self._change(logs, numbers, False)

    cdef double widen(self, double *logs, const double *numbers) noexcept nogil:
        return self._change(logs, numbers, True)

    cdef double _change(self, double *logs, const double *numbers, bint is_back) noexcept nogil:
        """Return the log of the matrices' chances, with the Jacobian of shrinking.

        Callers divide by every coordinate to undo its logarithm. A matrix has no density, so its
        number is a factor here, which cancels that.
        """
        cdef double given[RATES]
        cdef double centres[RATES]
        cdef double deviations[RATES]
        cdef double value = 0, spread, mean
        cdef const double *means
        cdef int i, j, k, matrix
        for i in range(self.count):
            matrix = <int> (exp(numbers[i]) - 0.5)
            value += log(self.chances[i, matrix]) + numbers[i]
            if self.starts[i] < 0:
                continue
            means, spread, given[RATES - 1] = &self.means[matrix, 0, 0], self.spreads[i], 0
            memcpy(given, logs + self.starts[i], (RATES - 1) * sizeof(double))
            for j in range(RATES):
                centres[j] = 0
                for k in range(RATES):
                    centres[j] += means[RATES * j + k] * given[k]
                deviations[j] = (given[j] - centres[j]) / (spread if is_back else 1)
                value += (1 - means[RATES * j + j]) * log(spread)
            for j in range(RATES):
                mean = 0
                for k in range(RATES):
                    mean += means[RATES * j + k] * exp(min(deviations[k], 700))
                if is_back:
                    given[j] = centres[j] - log(mean) + deviations[j]
                else:
                    given[j] = centres[j] + log(mean) + spread * deviations[j]
            for j in range(RATES - 1):
                logs[self.starts[i] + j] = given[j] - given[RATES - 1]
        return value
