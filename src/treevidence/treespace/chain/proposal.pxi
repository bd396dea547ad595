# A distribution over trees with lengths and parameters, whose density is known exactly.
#
# The topology comes from `Placements`, and the lengths' shares from `Lengths`. The *summary*, which
# is the log of the lengths' scale and of the model's coordinates, has a multivariate t distribution.


@cython.final
cdef class Proposal:
    """Once it has learned it is only read, so threads may share it."""

    cdef Placements placements
    cdef Lengths lengths
    cdef const int[::1] order
    cdef int taxa, size
    cdef const double[::1] centre
    cdef const double[:, ::1] factor  # lower triangular
    cdef double freedom, log_normaliser

    def __init__(self, Target target, const int[::1] order, double sampled_share):
        self.taxa, self.order, self.size = target.taxa, order, 1 + target.sites.coordinates
        self.placements = Placements(self.taxa)
        self.lengths = Lengths(self.taxa, target.site_count + target.rate, sampled_share)

    def follow(self, Proposal earlier, float loosening):
        """Start from what another has learned, with its variances multiplied by `loosening`."""
        with nogil:
            self.placements.follow(earlier.placements, loosening)
            self.lengths.follow(earlier.lengths, loosening)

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

    def set_summary(self, const double[::1] centre, const double[:, ::1] factor, double freedom):
        self.centre, self.factor, self.freedom = centre, factor, freedom
        self.log_normaliser = (
            log_gamma((freedom + self.size) / 2) - log_gamma(freedom / 2)
            - self.size / 2.0 * log(freedom * M_PI) - np.log(np.diagonal(factor)).sum()
        )

    def parts(self, Growth growth, const int[:, ::1] parents, const double[:, ::1] points):
        cdef double[:, ::1] out = np.empty((len(parents), 2))
        cdef double[::1] s = np.empty(self.size)
        for i in range(parents.shape[0]):
            out[i, 0] = self.log_density(growth, &parents[i, 0], &points[i, 0], &s[0])
            out[i, 1] = self.placements.grow(growth, &self.order[0], NULL)
        return np.asarray(out)

    cdef double log_density(
        self, Growth growth, const int *parents, const double *point, double *standard
    ) noexcept nogil:
        """Also fill in the summary's standardised form."""
        growth.plan(&self.order[0], parents, point)
        cdef double value = self.placements.grow(growth, &self.order[0], NULL), log_scale, x
        cdef int i, j
        self.lengths.predict(growth, False)
        value += self.lengths.log_shares(growth, &log_scale)
        for i in range(self.size):
            x = log(point[2 * self.taxa - 4 + i]) if i else log_scale
            value -= x if i else 0
            x -= self.centre[i]
            for j in range(i):
                x -= self.factor[i, j] * standard[j]
            standard[i] = x / self.factor[i, i]
        return value + self.log_standard(standard)

    cdef double draw(
        self, Growth growth, int *parents, double *point, double *standard, uint64_t *stream
    ) noexcept nogil:
        """Fill in a tree, and return its log density."""
        cdef double value = self.placements.grow(growth, &self.order[0], stream), log_scale = 0, x
        cdef double spread = sqrt(self.freedom / 2 / standard_gamma(stream, self.freedom / 2))
        cdef int i, j, branches = 2 * self.taxa - 3
        for i in range(self.size):
            standard[i], x = spread * normal(stream), self.centre[i]
            for j in range(i + 1):
                x += self.factor[i, j] * standard[j]
            if i:
                point[branches - 1 + i] = exp(x)
                value -= x
            else:
                log_scale = x
        self.lengths.predict(growth, False)
        self.lengths.draw(growth, log_scale, stream)
        value += self.lengths.log_shares(growth, &log_scale)
        reroot(growth.parents, growth.lengths, branches)
        memcpy(parents, growth.parents, branches * sizeof(int))
        memcpy(point, growth.lengths, branches * sizeof(double))
        return value + self.log_standard(standard)

    cdef double squared_distance(self, const double *standard) noexcept nogil:
        cdef double square = 0
        cdef int i
        for i in range(self.size):
            square += standard[i] * standard[i]
        return square

    cdef double log_standard(self, const double *standard) noexcept nogil:
        cdef double square = self.squared_distance(standard)
        return self.log_normaliser - (self.freedom + self.size) / 2 * log1p(square / self.freedom)
