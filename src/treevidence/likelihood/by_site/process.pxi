# The substitution process at one value of the model's coordinates, set without the GIL.

from libc.math cimport exp, log, sqrt

from treevidence.models.exchange import exchange_rates, mixed_protein_tables
from treevidence.models.parameters import tied_means

include "treevidence/likelihood/eigensystem.pxi"
include "rate_matrix.pxi"


cdef struct Spectrum:
    # Of one part. Leaving out the eigenvalue 0, P(t) = I + sum_k expm1(rate_k t) projections[k].
    Transition projections[3]
    real left[3][4]  # eigenvectors
    real frequencies[4]
    real invariant[4]  # the frequencies, times the probability of an invariant site
    # Off the fast path of DNA, the next stands in for all the above.
    RateMatrix *matrix
    bint has_rates, has_frequencies  # whether they come from the model's coordinates
    real share  # the probability of one gamma category
    double pinvar


@cython.final
cdef class Process:
    """It has scratch space, so each thread needs its own."""

    cdef Arena arena
    cdef Sites sites
    cdef const Strip *strips  # those of `sites` or of drawn categories; empty ones get no matrix
    cdef Spectrum *spectra
    cdef double *speeds  # by strip: the changes in unit length
    cdef double *shape_slopes  # by strip: the derivative of its log speed in the gamma shape
    cdef double *rates  # of decay, for each term of each strip's matrix
    cdef double *changes  # the terms' coefficients, at the length last given to `decay`
    cdef row *invariants  # by block, off the fast path: what invariant sites add to the likelihood
    cdef double[:, :, ::1] sources  # by subset: the fields of its `Source`s
    cdef double[::1] site_shares
    cdef uint8_t[::1] is_multiplied  # by subset
    cdef double multiplied_share  # of the sites
    cdef int[::1] mixed  # by subset: the coordinate that says which matrix it has, or -1
    cdef uint8_t[::1] is_dna
    cdef const double[:, :, ::1] means, protein_rates  # with the next, by matrix
    cdef const double[:, ::1] protein_weights
    cdef RateTable *tables  # by part
    cdef bint has_bases, has_states  # whether any part is on the fast path, and any is off it

    def __init__(self, Sites sites, const double[::1] coordinates=None):
        layout = layout_of(sites.model)
        self.arena, self.sites, self.strips = Arena(), sites, sites.strips
        self.sources, self.site_shares = np.array(layout.sources, float), layout.site_shares
        self.is_multiplied = layout.is_multiplied.view(np.uint8)
        self.multiplied_share = layout.site_shares[layout.is_multiplied].sum()
        self.mixed = np.array([each.matrix.coordinate for each in layout.subsets], np.intc)
        if any([each.is_mixed for each in layout.substitutions]):
            self.is_dna = np.array([each.kind == "dna" for each in layout.substitutions], np.uint8)
            self.means = tied_means()
            self.protein_rates, self.protein_weights = mixed_protein_tables()
        self.spectra = <Spectrum *> self.arena.take(sites.span_count * sizeof(Spectrum))
        self.speeds = <double *> self.arena.take(2 * sites.strip_count * sizeof(double))
        self.shape_slopes = self.speeds + sites.strip_count
        self.rates = <double *> self.arena.take((sites.rates + LANES) * sizeof(double))
        self.changes = <double *> self.arena.take((sites.rates + LANES) * sizeof(double))
        self.invariants = <row *> self.arena.reserve(sites.blocks * sizeof(row))
        self.tables = <RateTable *> self.arena.take(sites.span_count * sizeof(RateTable))
        for number, part in enumerate(sites.parts):
            self.tables[<int> number] = rate_table(part.substitution.categories)
            self.has_bases |= not part.sets
            if part.sets:
                self._add_matrix(number, part)
        if coordinates is None:
            coordinates = np.ones(sites.coordinates)
        if coordinates.shape[0] != sites.coordinates:
            raise ValueError(f"the model has {sites.coordinates} coordinates")
        self.set(&coordinates[0])

    cdef int _add_matrix(self, int number, part) except -1:
        cdef const States *states = self.sites.first_strip(number).states
        cdef Spectrum *spectrum = &self.spectra[number]
        cdef RateMatrix *matrix = <RateMatrix *> self.arena.take(sizeof(RateMatrix))
        cdef size_t size = matrix_size(states)
        cdef Transition *room = <Transition *> self.arena.take(4 * size * sizeof(Transition))
        cdef const double[:, :] rates = exchange_rates(
            part.substitution, part.state_count, part.is_ordered
        )
        cdef int i, j
        matrix.basis = Basis(
            <real *> room, <real *> (room + size), <real *> (room + 2 * size),
            <real *> (room + 3 * size),
        )
        for i in range(states.count):
            matrix.weights[i] = 1
            for j in range(states.count):
                matrix.exchange[i][j] = rates[i, j]
        spectrum.matrix, self.has_states = matrix, True
        spectrum.has_rates = part.substitution.kind == "dna"
        spectrum.has_frequencies = part.substitution.kind != "standard"
        return 0

    cdef inline double value(self, int subset, int which, const double *x) noexcept nogil:
        cdef int i
        cdef double mean = 0
        if self.mixed[subset] >= 0 and self.is_dna[subset] and which < SHAPE:
            for i in range(SHAPE):
                mean += self.means[self._matrix(subset, x), which, i] * self._own(subset, i, x)
            return mean
        if self.mixed[subset] >= 0 and not self.is_dna[subset] and which >= WEIGHTS:
            return self.protein_weights[self._matrix(subset, x), which - WEIGHTS]
        return self._own(subset, which, x)

    cdef inline int _matrix(self, int subset, const double *x) noexcept nogil:
        """Its number may be off by rounding."""
        cdef double number = x[self.mixed[subset]]
        return <int> (number - 0.5) if number > 1 else 0

    cdef inline double _own(self, int subset, int which, const double *x) noexcept nogil:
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
        cdef int part, i, k, count = self.sites.span_count
        for i in range(self.sites.subsets):
            shares += self.value(i, SHARE, coordinates) * self.is_multiplied[i]
        for part in range(count):
            if part % LANES == 0:
                for i in range(VALUES):
                    for k in range(LANES):
                        (<double *> &values[i])[k] = self.value(
                            self.sites.spans[min(part + k, count - 1)].subset, i, coordinates
                        )
                if self.has_bases:
                    decompose(values, values + WEIGHTS, &system)
            self._set_speeds(part, values, shares / self.multiplied_share)
            if self.spectra[part].matrix == NULL:
                self._set_bases(part, &system)
            else:
                self._set_states(part, coordinates)

    cdef void _set_speeds(self, int part, const vec *values, double shares) noexcept nogil:
        cdef Span *span = &self.sites.spans[part]
        cdef vec rates[MOST_CATEGORIES]
        cdef vec slopes[MOST_CATEGORIES]
        cdef int i, own = part % LANES
        cdef double pinvar = lane(values[<int> PINVAR], own)
        cdef double speed = lane(values[<int> SHARE], own) / shares / self.site_shares[span.subset]
        if not self.is_multiplied[span.subset]:
            speed = 1
        rates[0], slopes[0] = splat(1), splat(0)
        if span.categories > 1:
            gamma_rates(&self.tables[part], values[<int> SHAPE], rates, slopes)
        self.spectra[part].share, self.spectra[part].pinvar = (1 - pinvar) / span.categories, pinvar
        for i in range(span.categories):
            self.speeds[span.first_strip + i] = lane(rates[i], own) * speed / (1 - pinvar)
            self.shape_slopes[span.first_strip + i] = lane(slopes[i], own)

    cdef void _set_bases(self, int part, const Eigensystem *system) noexcept nogil:
        cdef Span *span = &self.sites.spans[part]
        cdef Spectrum *spectrum = &self.spectra[part]
        cdef int i, j, k, own = part % LANES
        cdef double frequency
        for j in range(4):
            frequency = lane(system.frequency[j], own)
            spectrum.frequencies[j], spectrum.invariant[j] = frequency, frequency * spectrum.pinvar
            for k in range(3):
                spectrum.left[k][j] = frequency * lane(system.vector[j][k], own)
                for i in range(4):
                    spectrum.projections[k].entries[4 * i + j] = (
                        frequency * lane(system.vector[i][k] * system.vector[j][k], own)
                    )
        for i in range(span.first_strip, span.first_strip + span.categories):
            for k in range(3):
                self.rates[self.sites.strips[i].first_rate + k] = (
                    lane(system.eigenvalue[k], own) * self.speeds[i]
                )

    cdef void _set_states(self, int part, const double *coordinates) noexcept nogil:
        cdef Span *span = &self.sites.spans[part]
        cdef const Strip *strip = self.sites.first_strip(part)
        cdef Spectrum *spectrum = &self.spectra[part]
        cdef RateMatrix *matrix = spectrum.matrix
        cdef int i, k, n = strip.states.count
        cdef bint has_changed = matrix.flow == 0
        cdef double value
        for i in range(n if spectrum.has_frequencies else 0):
            value = self.value(span.subset, WEIGHTS + i, coordinates)
            has_changed, matrix.weights[i] = has_changed or value != matrix.weights[i], value
        for i in range(6 if spectrum.has_rates else 0):
            value = self.value(span.subset, i, coordinates)
            has_changed |= value != matrix.exchange[FROM[i]][TO[i]]
            matrix.exchange[FROM[i]][TO[i]] = matrix.exchange[TO[i]][FROM[i]] = value
        # Each matrix of proteins has frequencies of its own, so those tell when it has changed.
        if has_changed and self.mixed[span.subset] >= 0 and not spectrum.has_rates:
            for i in range(n):
                for k in range(n):
                    matrix.exchange[i][k] = self.protein_rates[
                        self._matrix(span.subset, coordinates), i, k
                    ]
        if has_changed:
            decompose_states(strip.states, matrix)
        for i in range(span.first_strip, span.first_strip + span.categories):
            for k in range(strip.states.terms):
                # For ordered states it is the rate of steps, were there no ends to stop them.
                value = n / (n - 1.0) if strip.states.is_ordered else matrix.eigenvalues[k]
                self.rates[self.sites.strips[i].first_rate + k] = value * self.speeds[i]
        for i in range(strip.first_block * WIDTH, (strip.first_block + strip.blocks) * WIDTH):
            if not span.has_invariant:
                break
            value = 0
            for k in range(n if self.sites.common[i] else 0):
                value += matrix.basis.frequencies[k] * (self.sites.common[i] >> k & 1)
            (<real *> self.invariants)[i] = value * spectrum.pinvar

    cdef inline const Basis *basis(self, const Strip *strip) noexcept nogil:
        return &self.spectra[strip.part].matrix.basis

    cdef inline void decay(self, double length) noexcept nogil:
        cdef int i
        self._exponentiate(0, self.sites.rates, length)
        for i in range(self.sites.strip_count if self.has_states else 0):
            if self.strips[i].blocks:
                self._complete(&self.strips[i], length)

    cdef inline void _exponentiate(self, int first, int stop, double length) noexcept nogil:
        while first < stop:
            store(self.changes + first, vexpm1(load(self.rates + first) * length))
            first += LANES

    cdef inline void _complete(self, const Strip *strip, double length) noexcept nogil:
        """The coefficients that are no exponentials."""
        if strip.states == NULL:
            return
        self.changes[strip.first_rate] = 1
        if strip.states.is_ordered:
            spread_of_walk(
                strip.states.count, self.rates[strip.first_rate] * length,
                self.changes + strip.first_rate,
            )

    cdef inline void _fill(self, const Strip *strip, Transition *out) noexcept nogil:
        cdef const double *changes = self.changes + strip.first_rate
        if strip.states == NULL:
            fill_matrix(out, self.spectra[strip.part].projections, changes)
        else:
            fill_states(strip.states, <real *> out, self.basis(strip), changes, 0)

    cdef void transition(self, Transition *out, double length) noexcept nogil:
        """Fill a branch's matrices."""
        cdef int i
        self.decay(length)
        for i in range(self.sites.strip_count):
            if self.strips[i].blocks:
                self._fill(&self.strips[i], out + self.strips[i].matrix)

    cdef void strip_transition(
        self, const Strip *strip, Transition *out, double length
    ) noexcept nogil:
        """Fill the matrix of one strip that is off the fast path."""
        self._exponentiate(strip.first_rate, strip.first_rate + strip.states.terms, length)
        self._complete(strip, length)
        self._fill(strip, out)
