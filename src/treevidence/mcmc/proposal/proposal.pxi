# A distribution over trees with lengths and parameters, whose density is known exactly.
# The topology comes from `Placements`, the lengths' shares from `Lengths`, and their scale and the
# model's coordinates from `Scales`.


cdef struct State:
    int *parents
    double *point
    double log_likelihood, log_prior
    # The proposal fills in these three.
    double *scales
    double *standard
    double log_scales_density


@cython.final
cdef class Proposal:
    """Once it has learned it is only read, so threads may share it."""

    cdef Placements placements
    cdef Lengths lengths
    cdef public Scales scales
    cdef const int[::1] order
    cdef int branches

    def __init__(self, Target target, const int[::1] order, double sampled_share):
        self.branches, self.order = target.branches, order
        self.placements = Placements(target.taxa)
        self.lengths = Lengths(target.taxa, target.site_count + target.rate, sampled_share)

    def follow(self, Proposal earlier, float kept):
        """Start from what another has learned, with the share `kept` of its certainty."""
        with nogil:
            self.placements.follow(earlier.placements, kept)
            self.lengths.follow(earlier.lengths, kept)

    def learn(self, Growth growth, const int[:, ::1] parents, const double[:, ::1] points):
        """From trees in random order. Return the log scale of each."""
        cdef Py_ssize_t i
        cdef double[::1] log_scales = np.empty(len(parents))
        with nogil:
            for i in range(parents.shape[0]):
                growth.plan(&self.order[0], &parents[i, 0], &points[i, 0])
                self.placements.learn(growth, &self.order[0])
                log_scales[i] = self.lengths.learn(growth)
        return np.asarray(log_scales)

    cdef double log_density(self, Growth growth, State *state) noexcept nogil:
        growth.plan(&self.order[0], state.parents, state.point)
        cdef double value = self.placements.grow(growth, &self.order[0], NULL)
        cdef int i
        self.lengths.predict(growth, False)
        value += self.lengths.log_shares(growth, &state.scales[0])
        for i in range(1, self.scales.size):
            state.scales[i] = log(state.point[self.branches - 1 + i])
            value -= state.scales[i]
        state.log_scales_density = self.scales.standardise(state.scales, state.standard)
        return value + state.log_scales_density

    cdef double draw_topology(
        self, Growth growth, uint64_t *stream, double greedy_share
    ) noexcept nogil:
        """Grow one, ready for `draw_point`, and return its log probability."""
        cdef double value = self.placements.grow(growth, &self.order[0], stream, greedy_share)
        self.lengths.predict(growth, False)
        return value

    cdef double draw_point(self, Growth growth, State *state, uint64_t *stream) noexcept nogil:
        """Fill in the grown tree, and return the log density of its point, which may be NaN."""
        cdef double log_scale, value = self.scales.step(
            NULL, 1, state.standard, state.scales, stream
        )
        cdef int i
        state.log_scales_density = value
        self.lengths.draw(growth, state.scales[0], stream)
        value += self.lengths.log_shares(growth, &log_scale)
        memcpy(state.parents, growth.parents, (self.branches + 1) * sizeof(int))
        memcpy(state.point, growth.lengths, (self.branches + 1) * sizeof(double))
        reroot(state.parents, state.point, self.branches)
        for i in range(1, self.scales.size):
            state.point[self.branches - 1 + i] = exp(state.scales[i])
            value -= state.scales[i]
        return value
