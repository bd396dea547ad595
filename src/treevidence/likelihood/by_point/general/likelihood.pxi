from libc.math cimport fabs, sqrt
from libc.stdint cimport uint64_t

from treevidence.likelihood.by_point._base cimport LogLikelihood
from treevidence.likelihood.by_point.general.schedule cimport ALL_ONES, Cell, Schedule, Steps, Visit
from treevidence.likelihood.by_point.plan cimport Node

from treevidence.likelihood.by_point import differences
from treevidence.likelihood.by_point.general.schedule import segments
from treevidence.likelihood.by_point.plan import root_at_centroid
from treevidence.models.parameters import layout_of
from treevidence.data.patterns import subset_patterns

include "treevidence/likelihood/by_point/pruning.pxi"
include "treevidence/likelihood/eigensystem.pxi"
include "transitions.pxi"
include "prune.pxi"
include "unprune.pxi"
include "mixture.pxi"
include "lanes.pxi"

cdef enum:
    PROBES = 8  # points in each call of `derive`: the point, three for branches, and four more

cdef int BRANCH_GROUPS = differences.BRANCH_GROUPS


cdef class GeneralLikelihood(LogLikelihood):
    """The log likelihood of branch lengths and a model's parameters. Not for sharing by threads."""

    cdef readonly object site_weights
    cdef readonly list schedules
    cdef list owned
    cdef Lanes lanes
    cdef double operations, sites
    cdef const int[::1] groups
    cdef int group_count, next_group
    cdef double[:, ::1] probes, probe_slopes
    cdef double[::1] stiffnesses  # in the branches' square roots and the others' logarithms
    cdef uint64_t signs  # the state of a congruential generator

    def __init__(self, alignment, topology, model):
        if topology.tip_count != len(alignment.taxa):
            raise ValueError("the topology and the alignment differ in their number of taxa")
        layout, subsets = layout_of(model), subset_patterns(alignment, model.subset_sites)
        super().__init__(topology.branch_count + layout.size)
        self.site_weights = np.concatenate([patterns.weights for patterns in subsets])
        node_table = root_at_centroid(topology.parents)
        cdef int[:, ::1] rows = node_table
        cdef const double[::1] counts = self.site_weights
        self.owned, self.schedules, self.sites = [node_table], [], alignment.states.shape[1]
        self.lanes.tree.nodes, self.lanes.tree.root = <Node *> &rows[0, 0], topology.branch_count
        self.lanes.dimension, self.lanes.counts = self.dimension, &counts[0]
        self.add_parts(layout, subsets, node_table)
        self.make_room()
        self.groups = differences.coordinate_groups(topology, layout)
        self.group_count = np.max(self.groups) + 1 - BRANCH_GROUPS
        self.probes, self.probe_slopes = np.empty((2, self.dimension, PROBES))
        self.stiffnesses = np.zeros(self.dimension)

    def forget_curvatures(self):
        self.next_group = self.signs = 0

    cdef void *allocate(self, size_t size) except NULL:
        cdef Buffer buffer = Buffer(size // sizeof(vec) + 1)
        self.owned.append(buffer)
        return buffer.data

    cdef int add_parts(self, layout, subsets, node_table) except -1:
        cdef const double[:, :, ::1] sources = np.array(layout.sources, dtype=float)
        cdef Part *part
        cdef Schedule schedule
        cdef int i, k, first = 0
        self.owned.append(sources)
        self.lanes.part_count = len(subsets)
        self.lanes.parts = <Part *> self.allocate(len(subsets) * sizeof(Part))
        for i, (states, weights, *_) in enumerate(subsets):
            part, cuts = &self.lanes.parts[i], segments(*states.shape)
            part.sources, part.site_share = <Source *> &sources[i, 0, 0], layout.site_shares[i]
            part.table = rate_table(layout.substitutions[i].categories)
            part.segment_count = len(cuts)
            part.segments = <Segment *> self.allocate(len(cuts) * sizeof(Segment))
            for k, cut in enumerate(cuts):
                schedule = Schedule(node_table, states[:, cut])
                self.schedules.append(schedule)
                part.segments[k] = Segment(&schedule.steps, first + cut.start, False)
                self.operations += 10.0 * schedule.cells * part.table.categories
            first += len(weights)
        return 0

    cdef int make_room(self) except -1:
        cdef Pruning *tree = &self.lanes.tree
        cdef size_t cells = 1 + max([schedule.cells for schedule in self.schedules])
        cdef size_t slots = max([schedule.slots for schedule in self.schedules])
        cdef size_t patterns = max([(<Schedule> each).steps.patterns for each in self.schedules])
        self.lanes.point = <vec *> self.allocate(2 * self.dimension * sizeof(vec))
        self.lanes.gradient, tree.lengths = self.lanes.point + self.dimension, self.lanes.point
        self.lanes.values = <vec *> self.allocate(2 * VALUES * self.lanes.part_count * sizeof(vec))
        self.lanes.mixture = <Mixture *> self.allocate(sizeof(Mixture))
        tree.decays = <vec *> self.allocate(3 * tree.root * sizeof(vec))
        tree.matrices = <LaneMatrix *> self.allocate(2 * tree.root * sizeof(LaneMatrix))
        tree.matrix_slopes = tree.matrices + tree.root
        memset(tree.matrix_slopes, 0, tree.root * sizeof(LaneMatrix))
        tree.messages = <Quad *> self.allocate(cells * sizeof(Quad))
        tree.powers = <vec *> self.allocate(cells * sizeof(vec))
        tree.adjoints = <Quad *> self.allocate(slots * sizeof(Quad))
        tree.sites = <vec *> self.allocate(2 * patterns * sizeof(vec))
        tree.site_powers = tree.sites + patterns
        tree.messages[ALL_ONES], tree.powers[ALL_ONES] = all_equal(1), splat(0)
        memset(tree.adjoints, 0, slots * sizeof(Quad))
        return 0

    def values(self, const double[:, :] points):
        """The log likelihood of each row."""
        return self.evaluate(points, None, None)

    def site_values(self, const double[:, :] points):
        """The log likelihood of each row and pattern, in the order of `site_weights`."""
        sites = new_columns(points.shape[0], len(self.site_weights))
        self.evaluate(points, sites, None)
        return sites[:, :points.shape[0]].T

    def gradients(self, const double[:, :] points):
        """The log likelihood and its exact gradient for each row."""
        gradients = new_columns(points.shape[0], self.dimension)
        return self.evaluate(points, None, gradients), gradients[:, :points.shape[0]].T

    def derivatives(self, point):
        """The log likelihood, its gradient and, by differences of that, the Hessian's diagonal."""
        return differences.derivatives(self, point, self.lanes.tree.root, self.sites)

    cdef object evaluate(
        self, const double[:, :] points, double[:, ::1] sites, double[:, ::1] gradients
    ):
        if points.shape[1] != self.dimension:
            raise ValueError(f"expected {self.dimension} parameters, not {points.shape[1]}")
        cdef Py_ssize_t first = 0, j, count = points.shape[0]
        values = np.empty(count + LANES)
        cdef double[::1] out = values
        cdef bint wants_sites = sites is not None, wants_gradient = gradients is not None
        if self.stop is not None and self.stop.is_set():
            raise KeyboardInterrupt
        self.spend(count * self.operations * (4 if wants_gradient else 1))
        self.lanes.sites_stride = sites.shape[1] if wants_sites else 0
        with nogil:
            while first < count:
                read_rows(points, first, self.lanes.point)
                self.lanes.sites_out = &sites[0, first] if wants_sites else NULL
                store(&out[first], evaluate_lanes(&self.lanes, wants_gradient))
                if wants_gradient:
                    for j in range(self.dimension):
                        store(&gradients[j, first], self.lanes.gradient[j])
                self.count_work(self.operations * (4 if wants_gradient else 1))
                first += LANES
        return values[:count]

    cdef int derive(
        self, const double *point, double *value, double *gradient, double *curvature
    ) except -1 nogil:
        """The curvature is rough and never positive, which is enough to steer an optimiser.

        The spare lanes each move a group of coordinates that hardly interact. The model's own
        groups take turns. The many branches of a group do disturb each other, so they move up
        or down at random, and the calls are averaged.
        """
        cdef int i
        self.probe(point, value, gradient)
        while self.next_group < self.group_count:
            self.probe(point, value, gradient)
        for i in range(self.dimension):
            curvature[i] = -self.stiffnesses[i] / self.unit(i, point[i])
        return 0

    cdef inline double unit(self, int coordinate, double x) noexcept nogil:
        """The curvature times this changes little with x."""
        return x + 0.1 / self.sites if coordinate < self.lanes.tree.root else x * x

    cdef double nudge(self, int coordinate, double x) noexcept nogil:
        if coordinate >= self.lanes.tree.root:
            return 1e-6 * x
        cdef double step = 1e-6 * sqrt((x + 1 / self.sites) / self.sites)
        self.signs = self.signs * 6364136223846793005ULL + 1442695040888963407ULL
        return -step if self.signs >> 63 and step < x / 2 else step

    cdef int probe(self, const double *point, double *value, double *gradient) except -1 nogil:
        cdef int i, k, first = 0, branches = self.lanes.tree.root
        cdef double stiffness
        cdef vec values
        self.spend(PROBES * 4 * self.operations)
        for i in range(self.dimension):
            for k in range(PROBES):
                self.probes[i, k] = point[i]
            k = self.lane_of(i)
            if k:
                self.probes[i, k] += self.nudge(i, point[i])
        self.lanes.sites_out = NULL
        while first < PROBES:
            for i in range(self.dimension):
                self.lanes.point[i] = load(&self.probes[i, first])
            values = evaluate_lanes(&self.lanes, True)
            if first == 0:
                value[0] = lane(values, 0)
            for i in range(self.dimension):
                store(&self.probe_slopes[i, first], self.lanes.gradient[i])
            self.count_work(4 * self.operations)
            first += LANES
        for i in range(self.dimension):
            gradient[i], k = self.probe_slopes[i, 0], self.lane_of(i)
            if k:
                stiffness = self.unit(i, point[i]) * fabs(
                    (self.probe_slopes[i, k] - gradient[i]) / (self.probes[i, k] - point[i])
                )
                if i < branches and self.next_group:
                    stiffness = (stiffness + self.stiffnesses[i]) / 2
                if value[0] > -INFINITY and stiffness < INFINITY:
                    self.stiffnesses[i] = stiffness
        self.next_group += PROBES - 1 - BRANCH_GROUPS
        return 0

    cdef inline int lane_of(self, int coordinate) noexcept nogil:
        """That in which the coordinate moves this time, or 0."""
        cdef int group = self.groups[coordinate], count = self.group_count
        if group >= BRANCH_GROUPS:
            group += count - BRANCH_GROUPS - self.next_group % count
            group = BRANCH_GROUPS + group % count
        return group + 1 if group + 1 < PROBES else 0
