# A distribution over trees with lengths and parameters, whose density is known exactly.
# The topology comes from `Placements`, the lengths' shares from `Lengths`, and their scale and the
# model's coordinates from the `Scales` of each group. The scale stands in for the tree's length.


@cython.final
cdef class Proposal:
    """Once it has learned it is only read, so threads may share it."""

    cdef Placements placements
    cdef Lengths lengths
    cdef Groups groups
    cdef public GroupFits scales
    cdef const int[::1] order
    cdef int branches

    def __init__(self, Target target, const int[::1] order, double sampled_share):
        self.branches, self.order = target.branches, order
        self.groups = Groups(target.sites.model)
        self.placements = Placements(target.taxa)
        self.lengths = Lengths(target.taxa, target.site_count + target.rate, sampled_share)

    def follow(self, Proposal earlier, float kept):
        """Start from what another has learned, with the share `kept` of its certainty."""
        with nogil:
            self.placements.follow(earlier.placements, kept)
            self.lengths.follow(earlier.lengths, kept)

    def tables(self):
        """Views of what it has learned, to save or to fill. They last as long as it does."""
        cdef size_t size = self.lengths.slots * sizeof(Feature)
        return [
            np.asarray(<uint8_t[:self.placements.size]> <uint8_t *> self.placements.by_cost),
            np.asarray(<uint8_t[:size]> <uint8_t *> self.lengths.table),
        ]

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
        cdef const double *coordinates = state.point + self.branches
        cdef double log_scale
        cdef int i
        self.lengths.predict(growth, False)
        value += self.lengths.log_shares(growth, &log_scale)
        self.groups.read(coordinates, log_scale, growth.logs)
        for i in range(self.groups.coordinates):
            value -= growth.logs[i]
        self.scales.follow(growth.logs, -1)
        for i in range(self.groups.count):
            self.groups.gather(i, growth.logs, growth.scales)
            value += (<Scales> self.scales.fits[i]).standardise(growth.scales, growth.standard)
        return value

    cdef double draw_topology(
        self, Growth growth, uint64_t *stream, double greedy_share
    ) noexcept nogil:
        """Grow one, ready for `draw_point`, and return its log probability."""
        cdef double value = self.placements.grow(growth, &self.order[0], stream, greedy_share)
        self.lengths.predict(growth, False)
        return value

    cdef double draw_point(self, Growth growth, State *state, uint64_t *stream) noexcept nogil:
        """Fill in the grown tree, and return the log density of its point, which may be NaN."""
        cdef double *coordinates = state.point + self.branches
        cdef double log_scale, value = 0
        cdef int i
        for i in range(self.groups.count):
            value += (<Scales> self.scales.fits[i]).step(
                NULL, 1, growth.standard, growth.scales, stream
            )
            self.groups.scatter(i, growth.scales, growth.logs)
        self.scales.follow(growth.logs, 1)
        self.lengths.draw(growth, log(self.groups.write(growth.logs, coordinates)), stream)
        value += self.lengths.log_shares(growth, &log_scale)
        memcpy(state.parents, growth.parents, (self.branches + 1) * sizeof(int))
        memcpy(state.point, growth.lengths, (self.branches + 1) * sizeof(double))
        reroot(state.parents, state.point, self.branches)
        self.groups.write(growth.logs, coordinates)  # rerooting took the place of the first
        for i in range(self.groups.coordinates):
            value -= log(coordinates[i])
        return value
