from libc.math cimport INFINITY, M_LN2, M_PI
from libc.stdint cimport uint8_t, uint16_t, uint64_t, uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

import numpy as np

cdef extern from "simd/vectors.h" nogil:
    # Cython takes `vec` for a double and writes its arithmetic out; to C it is a vector.
    # Cython casts both sides of a division, so there a scalar must go through `splat`.
    ctypedef double vec
    enum: LANES
    vec splat(double x)
    vec load(const double *source)
    void store(double *target, vec x)
    double lane(vec x, int i)
    double lane_sum(vec x)
    vec where_less(vec a, vec b, vec yes, vec no)
    bint any_less(vec a, vec b)
    vec vmin(vec a, vec b)
    vec vmax(vec a, vec b)
    vec mantissa(vec x)
    vec exponent(vec x)
    vec normaliser(vec x)
    vec power_of_two(vec n)
    vec multiply_add(vec a, vec b, vec c)
    vec vsqrt(vec x)
    vec vexp(vec x)
    vec vexpm1(vec x)
    vec vlog(vec x)
    vec vlog1p(vec x)
    vec small_sine(vec x)
    vec uniforms(uint64_t key, uint64_t first)
    vec allows(const uint8_t *states, int base)


cdef class Buffer:
    """Aligned room for vectors."""

    cdef void *block
    cdef vec *data

    def __cinit__(self, size_t count):
        self.block = malloc((count + 1) * sizeof(vec))
        if self.block == NULL:
            raise MemoryError
        self.data = <vec *> ((<uintptr_t> self.block // sizeof(vec) + 1) * sizeof(vec))

    def __dealloc__(self):
        free(self.block)


cdef void read_rows(const double[:, :] table, Py_ssize_t first, vec *out) noexcept nogil:
    """Put a row in each lane. Lanes past the end repeat the last row."""
    cdef Py_ssize_t i, j
    if table.strides[0] == sizeof(double) and first + LANES <= table.shape[0]:
        for j in range(table.shape[1]):
            out[j] = load(&table[first, j])
    else:
        for i in range(LANES):
            for j in range(table.shape[1]):
                (<double *> &out[j])[i] = table[min(first + i, table.shape[0] - 1), j]


cdef object new_columns(Py_ssize_t rows, Py_ssize_t columns):
    """Room for a table, column by column, that whole vectors can be stored in.

    Its stride is an odd number of cache lines, or a row would fall into a single cache set.
    """
    return np.empty((columns, 8 * ((rows + 7) // 8 | 1)))
