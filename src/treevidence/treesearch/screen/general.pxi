# The screen under any model whose parameters are held fixed, and the fit of all branch lengths.

cdef enum:
    MOST_SWEEPS = 100


cdef class GeneralScreen(Screen):
    cdef Sites sites
    cdef Process process
    cdef Arena arena
    cdef Partial *partials  # by slot
    cdef Transition *matrices  # of three branches, then their derivatives in the length
    cdef Branch branch
    cdef int in_hand[3]

    def __init__(self, Sites sites, const double[::1] coordinates, prior):
        if sites.is_fast:
            raise ValueError("JC69 has a screen of its own")
        super().__init__(sites.taxa, prior)
        self.sites, self.process, self.arena = sites, Process(sites, coordinates), Arena()
        self.matrices = sites.new_matrices(self.arena, 6)
        self.branch.terms = <row *> self.arena.take(sites.term_bytes)
        self.partials = <Partial *> self.arena.take(self.slots * sizeof(Partial))
        cdef Partial *inner = sites.new_partials(self.arena, self.slots - sites.taxa)
        cdef int slot
        for slot in range(self.slots):
            if slot % 2 == 0 and slot < 2 * sites.taxa:
                self.partials[slot] = sites.tips[slot // 2]
            else:
                self.partials[slot] = inner[0]
                inner += 1

    def fit_lengths(self, topology, const double[::1] near, double tolerance):
        """The lengths at the peak uphill from `near`, and its height.

        Sweeps in tree order fit one branch at a time, until one gains less than `tolerance`.
        """
        cdef const int[::1] parents = self.parents_of(topology, near)
        fitted = np.array(near)
        cdef double[::1] lengths = fitted
        cdef double height, slope, curvature
        cdef unsigned before
        cdef int i
        self.lengths = &lengths[0]
        with nogil:
            before = flush_subnormals()
            lay_out(parents, self.sides)
            for i in range(self.branches):
                self.fill(2 * i)
            self.fill(1)
            for _ in range(MOST_SWEEPS):
                if self.sweep(1, &lengths[0]) < tolerance:
                    break
            open_branch(self.process, &self.branch, &self.partials[0], &self.partials[1])
            height = branch_derivatives(self.process, &self.branch, lengths[0], &slope, &curvature)
            for i in range(self.branches):
                height += self.power_of(2 * i) * log(lengths[i]) - self.rate * lengths[i]
            restore_subnormals(before)
        return fitted, height

    cdef double sweep(self, int side, double *lengths) noexcept nogil:
        """Fit a side's branch and all those within it, and return the gain."""
        cdef double gain = self.fit_branch(side // 2, &lengths[side // 2])
        cdef int k, within
        if self.sides[side].feeds[0] >= 0:
            for k in range(2):
                within = self.sides[side].feeds[k]
                self.fill(within ^ 1)
                gain += self.sweep(within, lengths)
            self.fill(side)
        return gain

    cdef double fit_branch(self, int i, double *length) noexcept nogil:
        """Return the gain by Newton's forecasts, which rounding disturbs less than the values."""
        cdef double power = self.power_of(2 * i), gain = 0, t, slope, curvature, ratio, forecast
        open_branch(self.process, &self.branch, &self.partials[2 * i], &self.partials[2 * i + 1])
        for _ in range(MOST_NEWTON_STEPS):
            t = length[0]
            branch_derivatives(self.process, &self.branch, t, &slope, &curvature)
            slope += power / t - self.rate
            # The step that would be exact for a gamma density, held to a factor of 10 or so.
            ratio = slope * t / (power + max(-curvature, 0.0) * t * t)
            length[0] = t / min(max(1 - ratio, 0.25), 10.0)
            forecast = 0.5 * slope * (length[0] - t)
            gain += forecast
            if forecast < SETTLED:
                break
        return gain

    cdef Side through_branch(self, int slot, double length, int which) noexcept nogil:
        cdef Transition *matrices = self.matrices + which * self.sites.matrices
        self.process.transition(matrices, length)
        return through(&self.partials[slot], matrices)

    cdef void join(self, int a, double a_length, int b, double b_length, int out) noexcept nogil:
        combine(
            self.sites, &self.partials[out],
            self.through_branch(a, a_length, 0), self.through_branch(b, b_length, 1),
        )

    cdef double take(self, int a, int b, int c, double length) noexcept nogil:
        # Values here are whole log likelihoods, and that without c is the same all along a walk.
        self.in_hand[0], self.in_hand[1], self.in_hand[2] = a, b, c
        return 0

    cdef Slopes slopes(self, const double *length) noexcept nogil:
        cdef Side arms[3]
        cdef Side slanted[3]
        cdef double log_scale = 0
        cdef Transition *derivatives
        cdef int i
        for i in range(3):
            arms[i] = self.through_branch(self.in_hand[i], length[i], i)
            derivatives = self.matrices + (3 + i) * self.sites.matrices
            fill_derivatives(self.process, derivatives)
            slanted[i] = through(arms[i].partial, derivatives)
            log_scale += arms[i].partial.log_scale
        cdef Slopes at = tripod_slopes(self.process, arms, slanted)
        at.value += log_scale
        return at


cdef void fill_derivatives(Process process, Transition *out) noexcept nogil:
    """Of the matrices that `process.transition` made last."""
    cdef const Transition *projections
    cdef Span *span
    cdef Transition derivative
    cdef real by[3]
    cdef int subset, i, k
    for subset in range(process.sites.subsets):
        span, projections = &process.sites.spans[subset], process.spectra[subset].projections
        for i in range(span.first_matrix, span.first_matrix + span.moving):
            for k in range(3):
                by[k] = process.rates[3 * i + k] * (1 + process.changes[3 * i + k])
            for k in range(16):
                derivative.entries[k] = (
                    by[0] * projections[0].entries[k]
                    + by[1] * projections[1].entries[k]
                    + by[2] * projections[2].entries[k]
                )
            out[i] = derivative


cdef Slopes tripod_slopes(Process process, const Side *arms, const Side *slanted) noexcept nogil:
    """`slanted` are the same partials, seen through the derivatives of the matrices."""
    cdef LogSum logs = no_logs()
    cdef row site, g0, g1, g2, weight, inverse
    cdef row[9] sums
    cdef Bases p, q, r, pq
    cdef const Spectrum *spectrum
    cdef Span span
    cdef Cursor x, y, z, dx, dy, dz
    cdef int subset, b, c
    for c in range(9):
        sums[c] = filled(0)
    for subset in range(process.sites.subsets):
        span, spectrum = process.sites.spans[subset], &process.spectra[subset]
        x, y, z = cursor(arms[0], &span), cursor(arms[1], &span), cursor(arms[2], &span)
        dx, dy = cursor(slanted[0], &span), cursor(slanted[1], &span)
        dz = cursor(slanted[2], &span)
        for b in range(span.blocks):
            site = g0 = g1 = g2 = filled(0)
            for c in range(span.moving):
                p, q, r = weighted(seen(x, b, c), spectrum.moving), seen(y, b, c), seen(z, b, c)
                pq = times(p, q)
                site += dot(pq, r)
                g0 += mixed(times(times(q, r), seen(dx, b, c)), spectrum.moving)
                g1 += dot(times(p, r), seen(dy, b, c))
                g2 += dot(pq, seen(dz, b, c))
            if span.categories > span.moving:
                c = span.moving
                pq = times(held(x, b, c), held(y, b, c))
                site += mixed(times(pq, held(z, b, c)), spectrum.invariant)
            weight = process.sites.weights[span.first_block + b]
            add_log(&logs, site, weight)
            inverse = quotient(filled(1), larger(site, filled(LEAST_REAL)))
            add_scores(sums, weight, g0 * inverse, g1 * inverse, g2 * inverse)
    cdef Slopes at
    at.value = log_total(logs)
    for c in range(9):
        at.sums[c] = row_sum(sums[c])
    return at
