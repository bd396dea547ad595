# The defended mixture of marginal/fits/defended.py, with a row in each lane.

from libc.math cimport lgamma, log, sqrt


cdef struct Defence:
    double widened_share, widening, student_share, freedom


def defended_normals(uint64_t key, Py_ssize_t rows, Py_ssize_t columns, defence, bint mirror):
    """Rows from the mixture; with `mirror`, followed by their negatives."""
    cdef Defence parts = Defence(defence[0], defence[1], defence[2], defence[3])
    cdef const double[:, ::1] normals = standard_normals(key, rows, columns).base
    cdef const double[:, :] chi_squares = gammas(
        ~key, rows, np.array([parts.freedom / 2]), np.array([0.5])
    )
    draws, kinds = new_columns((1 + mirror) * rows + LANES, columns), np.zeros((2, rows + LANES))
    cdef double[:, ::1] out = draws
    cdef double[::1] kind = kinds[0], scale = kinds[1]
    cdef Py_ssize_t i, j, vectors = (rows + LANES - 1) // LANES
    with nogil:
        for i in range(vectors):
            store(&kind[LANES * i], uniforms(key, counter(LANES * i, 0, 2)))
        for i in range(rows):
            scale[i] = 1
            if kind[i] > 1 - parts.student_share:
                scale[i] = sqrt(parts.freedom / chi_squares[i, 0])
        for j in range(columns):
            for i in range(vectors):
                store(&out[j, LANES * i], load(&scale[LANES * i]) * load(&normals[j, LANES * i]))
            for i in range(vectors if mirror else 0):
                store(
                    &out[j, rows + LANES * i],
                    -load(&scale[LANES * i]) * load(&normals[j, LANES * i]),
                )
        for i in range(rows):
            if kind[i] < parts.widened_share:
                j = <Py_ssize_t> (kind[i] / parts.widened_share * columns)
                out[j, i] *= parts.widening
                if mirror:
                    out[j, rows + i] *= parts.widening
    return draws[:, :(1 + mirror) * rows].T


def mixture_over_normal(const double[:, :] z, defence):
    """For each row. It stops growing near 1e300."""
    cdef Defence parts = Defence(defence[0], defence[1], defence[2], defence[3])
    cdef Py_ssize_t first = 0, j, rows = z.shape[0], size = z.shape[1]
    cdef double freedom = parts.freedom, half = (freedom + size) / 2
    cdef double constant = lgamma(half) - lgamma(freedom / 2) - 0.5 * size * log(freedom / 2)
    cdef double growth = 0.5 * (1 - 1 / (parts.widening * parts.widening))
    ratios = np.empty(rows + LANES)
    cdef double[::1] out = ratios
    cdef Buffer buffer = Buffer(size)
    cdef vec lengths, widened, square, student
    with nogil:
        while first < rows:
            read_rows(z, first, buffer.data)
            lengths = widened = splat(0)
            for j in range(size):
                square = buffer.data[j] * buffer.data[j]
                lengths += square
                widened += vexp(vmin(growth * square, splat(690)))
            student = constant + 0.5 * lengths - half * vlog(1.0 + lengths * (1 / freedom))
            store(
                &out[first],
                (1 - parts.widened_share - parts.student_share)
                + parts.widened_share / (parts.widening * size) * widened
                + parts.student_share * vexp(student),
            )
            first += LANES
    return ratios[:rows]
