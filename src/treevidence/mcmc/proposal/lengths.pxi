# A gamma distribution for each branch of a fully grown tree. The log of its mean and of its shape
# are sums of effects: of the changes that parsimony puts on it, of its clade, and of those near.

from libc.math cimport log1p

cdef extern from "math.h" nogil:
    double lgamma_r(double x, int *sign)  # lgamma itself writes to a global


cdef inline double log_gamma(double x) noexcept nogil:
    cdef int sign
    return lgamma_r(x, &sign)


cdef inline double log_minus_digamma(double x) noexcept nogil:
    """To three digits, which is enough to learn by."""
    return 1 / x - log1p(1 / x) + 0.5 / (x + 1) + 1 / (12 * (x + 1) * (x + 1) + 1.2)


@cython.final
cdef class Lengths:
    cdef Arena arena
    cdef Feature *table
    cdef int slots
    cdef double sites, sites_a_change

    def __init__(self, int taxa, double sites, double sampled_share):
        """`sampled_share` is that of the informative sites which parsimony sees."""
        self.arena, self.slots = Arena(), 1 << int(512 * taxa).bit_length()
        self.table = <Feature *> self.arena.take(self.slots * sizeof(Feature))
        self.sites, self.sites_a_change = sites, sites * sampled_share

    cdef void follow(self, Lengths earlier, float kept) noexcept nogil:
        memcpy(self.table, earlier.table, self.slots * sizeof(Feature))
        forget(self.table, self.slots, kept)

    cdef void predict(self, Growth growth, bint is_learning) noexcept nogil:
        """Leave each branch's mean and shape in the growth's weights and shapes."""
        cdef int i, k, node, doubtful
        cdef uint64_t keys[MOST_FEATURES]
        cdef Feature **features
        cdef double log_mean, log_shape, mean
        growth.survey(0)
        for i in range(growth.size):
            node, features = growth.nodes[i], <Feature **> growth.features + MOST_FEATURES * i
            doubtful = growth.doubtful_changes(node)
            keys[0] = scramble(
                1 + (node < growth.taxa or i == 0)
                + 2 * (level_of(growth.changes[node]) + LEVELS * level_of(doubtful))
            )
            keys[1], keys[2] = growth.clades[node], growth.key_below(node)
            keys[3] = growth.key_above(node)
            keys[4] = scramble(keys[1] + growth.changes[node] + (<uint64_t> doubtful << 20))
            log_mean = log_shape = 0
            for k in range(MOST_FEATURES):
                if is_learning:
                    features[k] = admit(self.table, self.slots, keys[k], 0)
                else:
                    features[k] = find(self.table, self.slots, keys[k])
                if features[k] != NULL:
                    log_mean += features[k].effect
                    log_shape += features[k].second
            mean = (growth.changes[node] + 0.15 * doubtful) / self.sites_a_change + 1 / self.sites
            mean *= exp(min(max(log_mean, -40), 40))
            growth.weights[i] = mean
            growth.shapes[i] = min(max((1 + mean * self.sites) / 2 * exp(log_shape), 0.03), 1e7)

    cdef double log_shares(self, Growth growth, double *log_scale) noexcept nogil:
        """The log density of the lengths, but for that of `log_scale`, which is also found.

        With independent gammas, sum(shape * length / mean) is a gamma too, independent of the
        lengths' shares. The scale is that sum over sum(shape). Its own density is taken out here.
        """
        cdef int i
        cdef double value = 0, shapes = 0, scale = 0, shape, length, standard
        for i in range(growth.size):
            shape, length = growth.shapes[i], growth.lengths[growth.nodes[i]]
            standard = shape * length / growth.weights[i]
            value += shape * log(standard) - log(length) - log_gamma(shape)
            shapes, scale = shapes + shape, scale + standard
        log_scale[0] = log(scale / shapes)
        return value + log_gamma(shapes) - shapes * log(scale)

    cdef void draw(self, Growth growth, double log_scale, uint64_t *stream) noexcept nogil:
        cdef int i
        cdef double shapes = 0, scale = 0, standard
        for i in range(growth.size):
            standard = standard_gamma(stream, growth.shapes[i])
            growth.lengths[growth.nodes[i]] = standard * growth.weights[i] / growth.shapes[i]
            shapes, scale = shapes + growth.shapes[i], scale + standard
        scale = exp(log_scale) * shapes / scale
        for i in range(growth.size):
            growth.lengths[growth.nodes[i]] *= scale

    cdef double learn(self, Growth growth) noexcept nogil:
        """Return the log scale, as it was before learning."""
        cdef int i, k
        cdef Feature **features
        cdef double priors[MOST_FEATURES]
        cdef double variances[MOST_FEATURES][2]  # of the effects on the mean and on the shape
        cdef double log_scale, ratio, shape, seen, of_mean, of_shape, mean_step, shape_step
        self.predict(growth, True)
        self.log_shares(growth, &log_scale)
        # A little of the scale is left in, which keeps the means from drifting all together.
        cdef double rescaling = exp(-0.9 * log_scale)
        priors[:] = [1, 0, 0.01, 0.01, 0.01]  # variances; a tip differs more than a clade does
        for i in range(growth.size):
            features, shape = <Feature **> growth.features + MOST_FEATURES * i, growth.shapes[i]
            priors[1] = 1 if growth.nodes[i] < growth.taxa or i == 0 else 0.03
            of_mean = of_shape = 0
            for k in range(MOST_FEATURES):
                if features[k] != NULL:
                    seen = features[k].information
                    variances[k][0] = 1 / (1 / priors[k] + shape * seen)
                    variances[k][1] = 1 / (1 / priors[k] + 0.55 * seen)
                    of_mean, of_shape = of_mean + variances[k][0], of_shape + variances[k][1]
            ratio = rescaling * growth.lengths[growth.nodes[i]] / growth.weights[i]
            mean_step = shape * (ratio - 1) / (1 + shape * of_mean)
            if ratio > 2:  # lest a mean that is far too small overshoot
                mean_step = min(mean_step, log(ratio) / of_mean)
            shape_step = max(shape * (log_minus_digamma(shape) + log(ratio) + 1 - ratio), -6)
            shape_step /= 1 + 0.55 * of_shape
            for k in range(MOST_FEATURES):
                if features[k] != NULL:
                    features[k].effect += variances[k][0] * mean_step
                    features[k].second += variances[k][1] * shape_step
                    features[k].information += DAMPING
        return log_scale
