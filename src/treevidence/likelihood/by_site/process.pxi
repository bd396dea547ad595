# The substitution process at one value of the model's coordinates, set without the GIL.

from libc.math cimport exp, log, sqrt

include "treevidence/likelihood/eigensystem.pxi"


cdef struct Spectrum:
    # Of one subset. Leaving out the eigenvalue 0, P(t) = I + sum_k expm1(rate_k t) projections[k].
    Transition projections[3]
    real left[3][4]  # eigenvectors
    real frequencies[4]
    real invariant[4]  # the frequencies, times the probability of an invariant site
    real share  # the probability of one gamma category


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
    cdef RateTable *tables  # by subset

    def __init__(self, Sites sites, const double[::1] coordinates=None):
        layout = layout_of(sites.model)
        self.arena, self.sites = Arena(), sites
        self.sources, self.site_shares = np.array(layout.sources, float), layout.site_shares
        self.spectra = <Spectrum *> self.arena.take(sites.subsets * sizeof(Spectrum))
        self.rates = <double *> self.arena.take((3 * sites.matrices + LANES) * sizeof(double))
        self.changes = <double *> self.arena.take((3 * sites.matrices + LANES) * sizeof(double))
        self.tables = <RateTable *> self.arena.take(sites.subsets * sizeof(RateTable))
        for subset in range(sites.subsets):
            self.tables[subset] = rate_table(sites.spans[subset].categories)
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
        cdef Eigensystem system
        cdef vec values[VALUES]
        cdef double shares = 0
        cdef int subset, i, k, count = self.sites.subsets
        for subset in range(count):
            shares += self._value(subset, SHARE, coordinates)
        for subset in range(count):
            if subset % LANES == 0:
                for i in range(VALUES):
                    for k in range(LANES):
                        (<double *> &values[i])[k] = self._value(
                            min(subset + k, count - 1), i, coordinates
                        )
                decompose(values, values + WEIGHTS, &system)
            self._set_subset(subset, &system, values, shares)

    cdef void _set_subset(
        self, int subset, const Eigensystem *system, const vec *values, double shares
    ) noexcept nogil:
        cdef Span *span = &self.sites.spans[subset]
        cdef Spectrum *spectrum = &self.spectra[subset]
        cdef vec rates[MOST_CATEGORIES]
        cdef vec unused[MOST_CATEGORIES]
        cdef int i, j, k, own = subset % LANES
        cdef double pinvar = lane(values[<int> PINVAR], own), frequency
        cdef double speed = lane(values[<int> SHARE], own) / shares / self.site_shares[subset]
        rates[0] = splat(1)
        if span.categories > 1:
            gamma_rates(&self.tables[subset], values[<int> SHAPE], rates, unused)
        spectrum.share = (1 - pinvar) / span.categories
        for j in range(4):
            frequency = lane(system.frequency[j], own)
            spectrum.frequencies[j], spectrum.invariant[j] = frequency, frequency * pinvar
            for k in range(3):
                spectrum.left[k][j] = frequency * lane(system.vector[j][k], own)
                for i in range(4):
                    spectrum.projections[k].entries[4 * i + j] = (
                        frequency * lane(system.vector[i][k] * system.vector[j][k], own)
                    )
        for i in range(span.categories):
            for k in range(3):
                self.rates[3 * (span.first_strip + i) + k] = (
                    lane(system.eigenvalue[k] * rates[i], own) * speed / (1 - pinvar)
                )

    cdef inline void decay(self, double length) noexcept nogil:
        cdef int i = 0
        while i < 3 * self.sites.matrices:
            store(self.changes + i, vexpm1(load(self.rates + i) * length))
            i += LANES

    cdef void transition(self, Transition *out, double length) noexcept nogil:
        """Fill a branch's matrices."""
        cdef const Spectrum *spectrum
        cdef int i
        self.decay(length)
        for i in range(self.sites.matrices):
            spectrum = &self.spectra[self.sites.strips[i].subset]
            fill_matrix(&out[i], spectrum.projections, &self.changes[3 * i])
