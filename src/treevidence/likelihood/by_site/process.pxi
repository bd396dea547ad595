# The substitution process at one value of the model's coordinates, set without the GIL.
# `Layout.processes` in models/parameters.py is the plain statement of the same.

from libc.math cimport copysign, exp, fabs, log, sqrt

from treevidence.models import gamma_rates


cdef struct Spectrum:
    # Of one subset. Leaving out the eigenvalue 0, P(t) = I + sum_k expm1(rate_k t) projections[k].
    Transition projections[3]
    real left[3][4]  # eigenvectors
    real moving[4]  # the base frequencies, times the probability of one gamma category
    real invariant[4]  # and times that of an invariant site
    real share  # of one gamma category


cdef void diagonalise(double[4][4] a, double[4][4] vectors) noexcept nogil:
    """Jacobi's rotations leave a symmetric matrix's eigenvalues on its diagonal."""
    cdef int _sweep, p, q, k
    cdef double theta, tangent, c, s, left_over
    for p in range(4):
        for q in range(4):
            vectors[p][q] = p == q
    for _sweep in range(30):
        left_over = 0
        for p in range(3):
            for q in range(p + 1, 4):
                if fabs(a[p][q]) <= 1e-17 * fabs(a[p][p] + a[q][q]):
                    continue
                left_over += fabs(a[p][q])
                theta = (a[q][q] - a[p][p]) / (2 * a[p][q])
                tangent = copysign(1, theta) / (fabs(theta) + sqrt(theta * theta + 1))
                c = 1 / sqrt(tangent * tangent + 1)
                s = tangent * c
                for k in range(4):
                    a[k][p], a[k][q] = c * a[k][p] - s * a[k][q], s * a[k][p] + c * a[k][q]
                for k in range(4):
                    a[p][k], a[q][k] = c * a[p][k] - s * a[q][k], s * a[p][k] + c * a[q][k]
                    vectors[k][p], vectors[k][q] = (
                        c * vectors[k][p] - s * vectors[k][q], s * vectors[k][p] + c * vectors[k][q]
                    )
        if left_over < 1e-9:  # and this sweep has squared it
            break


@cython.final
cdef class Process:
    """It has scratch space, so each thread needs its own."""

    cdef Arena arena
    cdef Sites sites
    cdef Spectrum *spectra
    cdef double *rates  # of decay: three for each of a branch's matrices
    cdef double *changes  # expm1(rates * the length last given to `decay`)
    cdef double[:, :, ::1] sources  # by subset: the fields of its 13 `Source`s
    cdef double[::1] site_shares
    cdef list tables
    cdef const double **polynomials  # by subset, its `rate_table`
    cdef double least_log_shape, piece_width
    cdef int pieces, powers

    def __init__(self, Sites sites, const double[::1] coordinates=None):
        cdef const double[:, :, ::1] table
        layout = layout_of(sites.model)
        self.arena, self.sites, self.tables = Arena(), sites, []
        self.sources, self.site_shares = np.array(layout.sources, float), layout.site_shares
        self.spectra = <Spectrum *> self.arena.take(sites.subsets * sizeof(Spectrum))
        self.rates = <double *> self.arena.take((3 * sites.matrices + LANES) * sizeof(double))
        self.changes = <double *> self.arena.take((3 * sites.matrices + LANES) * sizeof(double))
        self.polynomials = <const double **> self.arena.take(sites.subsets * sizeof(double *))
        self.least_log_shape = gamma_rates.LEAST_LOG_SHAPE
        self.piece_width = gamma_rates.PIECE_WIDTH
        for subset in range(sites.subsets):
            if sites.spans[subset].moving > 1:
                table = gamma_rates.rate_table(sites.spans[subset].moving)
                self.tables.append(table)
                self.polynomials[subset] = &table[0, 0, 0]
                self.pieces, self.powers = table.shape[0], table.shape[2]
        if coordinates is None:
            coordinates = np.ones(sites.coordinates)
        if coordinates.shape[0] != sites.coordinates:
            raise ValueError(f"the model has {sites.coordinates} coordinates")
        self.set(&coordinates[0])

    cdef inline double _value(self, int subset, int which, const double *x) noexcept nogil:
        cdef const double *source = &self.sources[subset, which, 0]
        if source[0] < 0:
            return source[1]
        cdef double value = x[<int> source[0]]
        return source[1] + source[2] * value / (1 + value) if source[2] else value

    cdef void set(self, const double *coordinates) noexcept nogil:
        """From those that follow the branch lengths in a point."""
        cdef int subset, i
        cdef double values[13]
        cdef double shares = 0
        for subset in range(self.sites.subsets):
            shares += self._value(subset, 12, coordinates)
        for subset in range(self.sites.subsets):
            for i in range(13):
                values[i] = self._value(subset, i, coordinates)
            self._set_subset(subset, values, values[12] / shares / self.site_shares[subset])

    cdef void _set_subset(self, int subset, const double *values, double speed) noexcept nogil:
        cdef Span *span = &self.sites.spans[subset]
        cdef Spectrum *spectrum = &self.spectra[subset]
        cdef double a[4][4]
        cdef double vectors[4][4]
        cdef double frequencies[4]
        cdef double roots[4]
        cdef double flow = 0, pinvar = values[11], rate
        cdef int i, j, k, column, category, pair = 0, zero = 0
        spectrum.share = (1 - pinvar) / span.moving
        for i in range(4):
            frequencies[i] = values[6 + i] / (values[6] + values[7] + values[8] + values[9])
            roots[i], a[i][i] = sqrt(frequencies[i]), 0
            spectrum.moving[i] = frequencies[i] * (1 - pinvar) / span.moving
            spectrum.invariant[i] = frequencies[i] * pinvar
        for i in range(3):
            for j in range(i + 1, 4):
                a[i][j] = a[j][i] = values[pair] * roots[i] * roots[j]
                a[i][i] -= values[pair] * frequencies[j]
                a[j][j] -= values[pair] * frequencies[i]
                flow += 2 * values[pair] * frequencies[i] * frequencies[j]
                pair += 1
        for i in range(16):
            a[i // 4][i % 4] /= flow
        diagonalise(a, vectors)
        for i in range(4):
            if a[i][i] > a[zero][zero]:
                zero = i
        for k in range(3):
            column = k + (k >= zero)
            for i in range(4):
                spectrum.left[k][i] = vectors[i][column] * roots[i]
                for j in range(4):
                    spectrum.projections[k].entries[4 * i + j] = (
                        vectors[i][column] * vectors[j][column] * roots[j] / roots[i]
                    )
        for category in range(span.moving):
            rate = speed / (1 - pinvar)
            if span.moving > 1:
                rate *= self._gamma_rate(subset, category, values[10])
            for k in range(3):
                column = k + (k >= zero)
                self.rates[3 * (span.first_matrix + category) + k] = a[column][column] * rate

    cdef double _gamma_rate(self, int subset, int category, double shape) noexcept nogil:
        cdef double place = (log(shape) - self.least_log_shape) / self.piece_width, value = 0
        place = min(place, self.pieces - 1e-9) if place > 0 else 0
        cdef int power, piece = <int> place
        cdef const double *terms = self.polynomials[subset]
        terms += (piece * self.sites.spans[subset].moving + category) * self.powers
        for power in range(self.powers - 1, -1, -1):
            value = value * (2 * (place - piece) - 1) + terms[power]
        return exp(value)

    cdef inline void decay(self, double length) noexcept nogil:
        cdef int i = 0
        while i < 3 * self.sites.matrices:
            store(self.changes + i, vexpm1(load(self.rates + i) * length))
            i += LANES

    cdef void transition(self, Transition *out, double length) noexcept nogil:
        """Fill a branch's matrices. JC69 has only the two numbers of `evolved_evenly`."""
        cdef int subset, i
        cdef Span *span
        self.decay(length)
        if self.sites.is_fast:
            out.entries[0], out.entries[1] = 1 + self.changes[0], -self.changes[0] / 4
            return
        for subset in range(self.sites.subsets):
            span = &self.sites.spans[subset]
            for i in range(span.first_matrix, span.first_matrix + span.moving):
                fill_matrix(&out[i], self.spectra[subset].projections, &self.changes[3 * i])
