cdef class LogLikelihood:
    cdef readonly int dimension
    cdef public object stop
    cdef public double allowance
    cdef double work

    cdef int derive(
        self, const double *point, double *value, double *gradient, double *curvature
    ) except -1 nogil
    cdef int spend(self, double operations) except -1 nogil
    cdef int count_work(self, double operations) except -1 nogil
