"""What inference needs of a model, in a form that compiled loops can call without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY

import numpy as np

from treevidence.errors import EstimationError

# Some 20 ms of pruning.
cdef double OPERATIONS_BETWEEN_CHECKS = 2e7


class OutOfWorkError(EstimationError):
    """A likelihood has used up its allowance."""


cdef class LogLikelihood:
    """A log likelihood over a vector of positive parameters. The stub lists what to override."""

    def __init__(self, int dimension):
        self.dimension, self.allowance = dimension, INFINITY

    def forget_curvatures(self):
        """Called before each climb, since `derive` may draw on its earlier calls."""

    cdef int derive(
        self, const double *point, double *value, double *gradient, double *curvature
    ) except -1 nogil:
        cdef int i
        with gil:
            value[0], first, second = self.derivatives(
                np.array([point[i] for i in range(self.dimension)])
            )
            for i in range(self.dimension):
                gradient[i], curvature[i] = first[i], second[i]
        return 0

    cdef int spend(self, double operations) except -1 nogil:
        """Work is counted and not timed, so that a limit on it gives the same result each time."""
        self.allowance -= operations
        if self.allowance < 0:
            with gil:
                raise OutOfWorkError("it needs more work than was allowed")
        return 0

    cdef int count_work(self, double operations) except -1 nogil:
        """Let Ctrl-C through now and then: as a signal, or as `stop` in a worker thread."""
        self.work += operations
        if self.work > OPERATIONS_BETWEEN_CHECKS:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
                if self.stop is not None and self.stop.is_set():
                    raise KeyboardInterrupt
        return 0
