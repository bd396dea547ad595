# The screen under any model whose parameters are held fixed, and the fit of all branch lengths.

include "derivatives.pxi"

cdef enum:
    MOST_SWEEPS = 100


cdef class GeneralScreen(Screen):
    cdef Sites sites
    cdef Process process
    cdef Arena arena
    cdef Partial *partials  # by slot
    cdef Transition *matrices  # of three branches, then their derivatives in the length
    cdef row *terms  # of the branch that is being fitted
    cdef Bases *kept
    cdef int in_hand[3]

    def __init__(self, Sites sites, const double[::1] coordinates, prior):
        if sites.is_fast:
            raise ValueError("JC69 has a screen of its own")
        super().__init__(sites.taxa, prior)
        self.sites, self.process, self.arena = sites, Process(sites, coordinates), Arena()
        self.matrices = sites.new_matrices(self.arena, 6)
        self.terms, self.kept = sites.new_partials(self.arena, 1).cells, sites.new_cells(self.arena)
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
        cdef double height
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
            self.open(0)
            height = branch_value(self.sites, self.process, self.terms, lengths[0], self.kept)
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

    cdef void open(self, int branch) noexcept nogil:
        cdef const Partial *sides = &self.partials[2 * branch]
        open_branch(self.sites, self.process, self.terms, sides, sides + 1)

    cdef double fit_branch(self, int i, double *length) noexcept nogil:
        """Return the gain by Newton's forecasts, which rounding disturbs less than the values."""
        cdef double power = self.power_of(2 * i), gain = 0, t, slope, curvature, ratio, forecast
        self.open(i)
        for _ in range(MOST_NEWTON_STEPS):
            t = length[0]
            branch_derivatives(self.process, self.terms, t, self.kept, &slope, &curvature)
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
        cdef Transition *derivatives
        cdef int i
        for i in range(3):
            arms[i] = self.through_branch(self.in_hand[i], length[i], i)
            derivatives = self.matrices + (3 + i) * self.sites.matrices
            fill_derivatives(self.process, derivatives)
            slanted[i] = through(arms[i].partial, derivatives)
        return tripod_slopes(self.process, arms, slanted, self.kept)
