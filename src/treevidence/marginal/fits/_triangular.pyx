"""Triangular roots and inverses. For small matrices, NumPy's calls cost more than the work."""

from libc.math cimport sqrt

import numpy as np

cdef enum:
    LARGEST_BY_LOOPS = 128


def lower_root(precision, double shrinkage):
    """The lower triangular R with R'R = precision, its correlations shrunk; or None if none is."""
    cdef Py_ssize_t size = len(precision)
    if size <= LARGEST_BY_LOOPS:
        root = np.zeros((size, size))
        return root if factorise(precision, shrinkage, root) else None
    matrix = precision * shrinkage
    np.fill_diagonal(matrix, precision.diagonal())
    try:
        return np.linalg.cholesky(matrix[::-1, ::-1])[::-1, ::-1].T
    except np.linalg.LinAlgError:
        return None


cdef bint factorise(const double[:, :] matrix, double shrinkage, double[:, ::1] root) noexcept:
    cdef Py_ssize_t i, j, k
    cdef double multiple
    with nogil:
        for i in range(matrix.shape[0] - 1, -1, -1):
            for j in range(i):
                root[i, j] = shrinkage * matrix[i, j]
            root[i, i] = matrix[i, i]
            for k in range(i + 1, matrix.shape[0]):
                multiple = root[k, i]
                for j in range(i + 1):
                    root[i, j] -= multiple * root[k, j]
            if not root[i, i] > 0:
                return False
            multiple = 1 / sqrt(root[i, i])
            for j in range(i + 1):
                root[i, j] *= multiple
    return True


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
