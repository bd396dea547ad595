from libc.math cimport expm1

from treevidence.likelihood.by_point._base cimport LogLikelihood
from treevidence.likelihood.by_point.plan cimport TERM_SCALE, TIP_ENTRIES, Node, Plan, Step

from treevidence.likelihood.by_point.plan import root_at_centroid
from treevidence.data.patterns import jc69_patterns, padded_jc69_patterns

include "treevidence/likelihood/by_point/pruning.pxi"
include "across_points.pxi"
include "across_points_gradient.pxi"
include "across_patterns.pxi"


cdef class JC69Likelihood(LogLikelihood):
    """The JC69 log likelihood of branch lengths on one topology. Not for sharing by threads."""

    cdef readonly object site_weights, node_table
    cdef const uint8_t[:, ::1] states
    cdef const double[::1] weights
    cdef double[::1] mixes
    cdef int patterns
    cdef double sites
    cdef bint rescale
    cdef Pruning tree
    cdef Plan _plan
    cdef Buffer passing, batch, backward
    cdef vec *site_room

    def __init__(self, alignment, topology):
        if topology.tip_count != len(alignment.taxa):
            raise ValueError("the topology and the alignment differ in their number of taxa")
        super().__init__(topology.branch_count)
        self.site_weights = jc69_patterns(alignment).weights
        self.patterns, self.sites = len(self.site_weights), alignment.states.shape[1]
        self.states, self.weights = padded_jc69_patterns(alignment)[:2]
        self.node_table = root_at_centroid(topology.parents)
        cdef int[:, ::1] rows = self.node_table
        self.tree.nodes, self.tree.root = <Node *> &rows[0, 0], self.dimension
        self.mixes = np.empty(self.dimension)
        self.passing = Buffer(self.dimension * sizeof(Passing) // sizeof(vec))

    @property
    def plan(self):
        """Built on first use: an optimiser alone never needs it."""
        if self._plan is None:
            self._plan = Plan(self.node_table, self.states, self.patterns)
            self.tree.terms, self.tree.shadow = self._plan.terms, self._plan.most_kept
            self.batch = Buffer(self.dimension + 2 * (self._plan.segment_size + self.tree.shadow))
            self.backward = Buffer(self.dimension + self._plan.most_stacked)
            self.tree.mix = self.batch.data
            self.site_room = self.tree.mix + self.dimension
            self.tree.room = self.site_room + 2 * self._plan.segment_size
        return self._plan

    def values(self, const double[:, :] points):
        """The log likelihood of each row."""
        return self.evaluate(points, None, None)

    def site_values(self, const double[:, :] points):
        """The log likelihood of each row and pattern, in the order of `site_weights`."""
        sites = new_columns(points.shape[0], self.patterns)
        self.evaluate(points, sites, None)
        return sites[:, :points.shape[0]].T

    def gradients(self, const double[:, :] points):
        """The log likelihood and its gradient for each row."""
        gradients = new_columns(points.shape[0], self.dimension)
        return self.evaluate(points, None, gradients), gradients[:, :points.shape[0]].T

    def derivatives(self, const double[::1] point):
        """The log likelihood, its gradient and its Hessian's diagonal."""
        self.require_dimension(point.shape[0])
        gradient, curvature = np.empty((2, self.dimension))
        cdef double[::1] first = gradient, second = curvature
        cdef double value
        with nogil:
            self.derive(&point[0], &value, &first[0], &second[0])
        return value, gradient, curvature

    cdef int require_dimension(self, Py_ssize_t given) except -1:
        if given != self.dimension:
            raise ValueError(f"expected {self.dimension} branch lengths, not {given}")
        return 0

    cdef int derive(
        self, const double *point, double *value, double *gradient, double *curvature
    ) except -1 nogil:
        cdef Passing *work = <Passing *> self.passing.data
        cdef vec total = splat(0)
        cdef int i, branch, first = 0
        for i in range(self.dimension):
            self.mixes[i] = -0.25 * expm1(-4.0 / 3.0 * point[i])
            work[i].slope = work[i].square = splat(0)
        while first < self.patterns:
            total += pass_patterns(
                self.tree.nodes, self.tree.root, &self.mixes[0], &self.states[0, first],
                self.states.shape[1], load(&self.weights[first]), work,
            )
            self.count_work(8 * self.dimension)
            first += LANES
        value[0] = lane_sum(total)
        for i in range(self.dimension):
            branch = self.tree.nodes[i].branch
            gradient[branch] = lane_sum(work[i].slope)
            curvature[branch] = -4.0 / 3.0 * gradient[branch] - lane_sum(work[i].square)
        return 0

    cdef object evaluate(
        self, const double[:, :] points, double[:, ::1] sites, double[:, ::1] gradients
    ):
        self.require_dimension(points.shape[1])
        cdef Plan plan = self.plan
        cdef Py_ssize_t first = 0, count = points.shape[0]
        values = np.empty(count + LANES)
        cdef double[::1] out = values
        cdef bint wants_sites = sites is not None, wants_gradient = gradients is not None
        cdef vec *flows = self.backward.data
        cdef vec total
        cdef int j, segment
        if self.stop is not None and self.stop.is_set():
            raise KeyboardInterrupt
        with nogil:
            while first < count:
                read_rows(points, first, self.tree.mix)
                for j in range(self.dimension):
                    self.tree.mix[j] = -0.25 * vexpm1((-4.0 / 3.0) * self.tree.mix[j])
                    flows[j] = splat(0)
                total = splat(0)
                for segment in range(plan.segments):
                    self.add_segment(segment, wants_gradient, &total)
                    if wants_sites:
                        self.write_sites(segment, &sites[0, first], sites.shape[1])
                    self.count_work(plan.most_kept * (4 if wants_gradient else 1))
                store(&out[first], total)
                if wants_gradient:
                    for j in range(self.dimension):
                        store(&gradients[j, first], (flows[j] - 4.0 * self.sites) / splat(3))
                first += LANES
        return values[:count]

    cdef void add_segment(self, int segment, bint wants_gradient, vec *total) noexcept nogil:
        cdef int size = self._plan.segment_size
        cdef int count = min(size, self.patterns - segment * size)
        cdef const Step *steps = self._plan.steps + segment * (self.tree.root + 1)
        cdef const double *weights = &self.weights[segment * size]
        cdef vec *sites = self.site_room
        cdef vec *flows = self.backward.data
        cdef vec smallest = splat(1), value = splat(0)
        if not self.rescale:
            prune(&self.tree, steps, sites, NULL, wants_gradient, False)
            value = log_product(sites, NULL, weights, count, &smallest)
            # A tree that came near underflow once will do so again.
            self.rescale = any_less(smallest, splat(SAFE_PRODUCT))
        if self.rescale:
            smallest = splat(1)
            prune(&self.tree, steps, sites, sites + size, wants_gradient, True)
            value = log_product(sites, sites + size, weights, count, &smallest)
            value = where_less(splat(0), smallest, value, splat(-INFINITY))
        total[0] += value
        if wants_gradient and self.rescale:
            unprune(&self.tree, steps, weights, flows + self.dimension, flows, True)
        elif wants_gradient:
            unprune(&self.tree, steps, weights, flows + self.dimension, flows, False)

    cdef void write_sites(self, int segment, double *out, Py_ssize_t stride) noexcept nogil:
        cdef int p, size = self._plan.segment_size
        cdef vec site, power
        for p in range(min(size, self.patterns - segment * size)):
            site = self.site_room[p]
            power = exponent(site)
            if self.rescale:
                power += self.site_room[size + p]
            store(
                out + (segment * size + p) * stride,
                log_or_minus_infinity(site * normaliser(site)) + M_LN2 * power,
            )
