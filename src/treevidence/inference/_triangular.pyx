"""The inverse of a triangular matrix. NumPy's general one costs a fifth of CL's time."""

import numpy as np

cdef enum:
    LARGEST_BY_LOOPS = 128


def invert_lower(matrix):
    cdef Py_ssize_t size = len(matrix), half = size // 2
    inverse = np.zeros((size, size))
    if size <= LARGEST_BY_LOOPS:
        substitute(matrix, inverse)
    else:
        first = inverse[:half, :half] = invert_lower(matrix[:half, :half])
        last = inverse[half:, half:] = invert_lower(matrix[half:, half:])
        inverse[half:, :half] = -last @ matrix[half:, :half] @ first
    return inverse


cdef void substitute(const double[:, :] matrix, double[:, ::1] inverse) noexcept:
    cdef Py_ssize_t i, j, k
    cdef double multiple
    with nogil:
        for i in range(matrix.shape[0]):
            inverse[i, i] = 1 / matrix[i, i]
            for k in range(i):
                multiple = matrix[i, k] * inverse[i, i]
                for j in range(k + 1):
                    inverse[i, j] -= multiple * inverse[k, j]
