# What a chain samples: the data, the prior, and the splits that trees must have or lack.
#
# Outside a sweep, a tree is an array of parents and a point. Tips come first, the last node is the
# root, and branch i joins node i to its parent, as in `Topology`.

from treevidence.models.prior import prior_of

cdef double SHORTEST = 1e-280  # of lengths and coordinates; 1 / SHORTEST is the largest


cdef struct State:
    int *parents
    double *point
    double log_likelihood, log_prior
    Evaluation evaluation


@cython.final
cdef class Target:
    """It never changes, so threads may share it."""

    cdef readonly Sites sites
    cdef readonly int taxa, branches, dimension
    cdef readonly double site_count
    cdef const double[::1] shapes, rates
    cdef const double[:, ::1] sums  # the fields of each `Sum`
    cdef double log_normaliser
    # The lengths' prior is prod(t^(shape - 1)) * T^total_power * exp(-rate T), with T their sum.
    cdef double tip_shape, inner_shape, total_power, rate
    cdef readonly bint has_scale  # whether anything but single lengths needs moves
    cdef Constraints constraints

    def __init__(self, alignment, model):
        self.sites = Sites(alignment, model)
        self.taxa, self.branches = self.sites.taxa, 2 * self.sites.taxa - 3
        self.dimension = self.branches + self.sites.coordinates
        self.site_count = alignment.states.shape[1]
        prior = prior_of(model, self.taxa)
        self.shapes, self.rates = np.array(prior.shapes, float), np.array(prior.rates, float)
        self.log_normaliser = prior.log_normaliser
        sums = [(each.start, each.stop, each.offset, each.power) for each in prior.sums]
        self.sums = np.array(sums, float).reshape(-1, 4)
        self.tip_shape, self.inner_shape = self.shapes[0], self.shapes[self.branches - 1]
        self.total_power = sum([each.power for each in prior.sums if each.start == 0])
        self.rate = self.rates[0]
        self.has_scale = any([self.total_power, self.sites.coordinates, self.sites.is_conditioned])
        self.constraints = Constraints(model.constraints, self.taxa)

    cdef double log_prior(self, const double *point) noexcept nogil:
        """Of the point, given the topology."""
        cdef double value = self.log_normaliser, subtotal
        cdef int i, group
        for i in range(self.dimension):
            if not SHORTEST < point[i] < 1 / SHORTEST:
                return -INFINITY
            value -= self.rates[i] * point[i]
            if self.shapes[i] != 1:
                value += (self.shapes[i] - 1) * log(point[i])
        for group in range(self.sums.shape[0]):
            subtotal = self.sums[group, 2]
            for i in range(<int> self.sums[group, 0], <int> self.sums[group, 1]):
                subtotal += point[i]
            value += self.sums[group, 3] * log(subtotal)
        return value


cdef void reroot(int *parents, double *lengths, int root) noexcept nogil:
    """Turn round the path from `root` to the old root, whose parent is -1."""
    cdef int node = root, below = -1, above
    cdef double length = 0
    while node >= 0:
        above, parents[node] = parents[node], below
        length, lengths[node] = lengths[node], length
        below, node = node, above
