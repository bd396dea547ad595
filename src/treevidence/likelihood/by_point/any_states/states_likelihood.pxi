from treevidence.likelihood.by_point._base cimport LogLikelihood

from treevidence.data.patterns import kept_with_alignment
from treevidence.likelihood.by_point import differences

include "treevidence/likelihood/by_site/sites.pxi"
include "treevidence/likelihood/by_site/process.pxi"
include "treevidence/likelihood/by_site/partials.pxi"
include "treevidence/likelihood/by_site/whole_tree.pxi"
include "gradient.pxi"

cdef enum:
    CALLS_A_PROBE = 3

cdef int BRANCH_GROUPS = differences.BRANCH_GROUPS


@kept_with_alignment
def _sites_of(alignment, model):
    return Sites(alignment, model, has_fast_path=False)


cdef class StatesLikelihood(LogLikelihood):
    """The log likelihood of branch lengths and a model's parameters. Not for sharing by threads."""

    cdef readonly object site_weights
    cdef Sites sites
    cdef Pruning pruning
    cdef Gradient gradient
    cdef Evaluation evaluation
    cdef double operations, site_count
    cdef const int[::1] groups
    cdef int group_count, calls
    cdef double[::1] point, probe, probe_slopes
    cdef double[::1] stiffnesses  # in the logarithms of the model's coordinates

    def __init__(self, alignment, topology, model):
        if topology.tip_count != len(alignment.taxa):
            raise ValueError("the topology and the alignment differ in their number of taxa")
        cdef const int[::1] parents = topology.parents
        self.sites, self.site_count = _sites_of(alignment, model), alignment.states.shape[1]
        super().__init__(topology.branch_count + self.sites.coordinates)
        self.site_weights = np.concatenate([part.weights for part in self.sites.parts])
        self.pruning = Pruning(self.sites)
        self.pruning.plan(&parents[0])
        self.evaluation, self.gradient = self.pruning.new_evaluation(), Gradient(self.pruning)
        self.operations = 12.0 * self.sites.taxa * (
            WIDTH * self.sites.cell_work + 16 * self.sites.matrix_work
        )
        self.groups = differences.coordinate_groups(topology, layout_of(model))
        self.group_count = np.max(self.groups) + 1 - BRANCH_GROUPS
        self.point, self.probe, self.probe_slopes, self.stiffnesses = np.zeros((4, self.dimension))

    def forget_curvatures(self):
        self.calls = 0

    def values(self, const double[:, :] points):
        """The log likelihood of each row."""
        return self.evaluate(points, None, None)

    def site_values(self, const double[:, :] points):
        """The log likelihood of each row and pattern, in the order of `site_weights`."""
        sites = np.empty((points.shape[0], len(self.site_weights)))
        self.evaluate(points, sites, None)
        return sites

    def gradients(self, const double[:, :] points):
        """The log likelihood and its exact gradient for each row."""
        gradients = np.empty((points.shape[0], self.dimension))
        return self.evaluate(points, None, gradients), gradients

    def derivatives(self, point):
        """The log likelihood, its gradient and, by differences of that, the Hessian's diagonal."""
        return differences.derivatives(self, point, self.pruning.root, self.site_count)

    def unobserved(self, point):
        """For each part, the expected number of each pattern that could not have been observed."""
        self.values(point[None])
        return [
            np.array([
                expected_count(self.pruning, &self.evaluation, part, i)
                for i in range(self.sites.spans[part].unobservable)
            ])
            for part in range(self.sites.span_count)
        ]

    cdef object evaluate(
        self, const double[:, :] points, double[:, ::1] sites, double[:, ::1] gradients
    ):
        if points.shape[1] != self.dimension:
            raise ValueError(f"expected {self.dimension} parameters, not {points.shape[1]}")
        cdef double[::1] values = np.empty(points.shape[0])
        cdef bint wants_sites = sites is not None, wants_gradient = gradients is not None
        cdef Py_ssize_t i, j
        if self.stop is not None and self.stop.is_set():
            raise KeyboardInterrupt
        with nogil:
            for i in range(points.shape[0]):
                for j in range(self.dimension):
                    self.probe[j] = points[i, j]
                self._at(&self.probe[0], &values[i], &gradients[i, 0] if wants_gradient else NULL)
                if wants_sites:
                    self._write_sites(&sites[i, 0])
        return np.asarray(values)

    cdef int _at(self, const double *point, double *value, double *gradient) except -1 nogil:
        cdef double work = self.operations * (1 if gradient == NULL else self.gradient.cost)
        cdef int i
        self.spend(work)
        for i in range(self.dimension):
            # Higher odds would round pinvar to 1.
            self.point[i] = point[i] if i < self.pruning.root else min(max(point[i], 1e-50), 1e15)
        cdef unsigned before = flush_subnormals()
        value[0] = self.pruning.evaluate(&self.point[0], &self.evaluation)
        if gradient != NULL:
            self.gradient.find(&self.point[0], &self.evaluation, gradient)
        restore_subnormals(before)
        return self.count_work(work)

    cdef void _write_sites(self, double *out) noexcept nogil:
        cdef const Span *span
        cdef row invariant
        cdef Bases site
        cdef int part, i
        cdef double correction
        for part in range(self.sites.span_count):
            span = &self.sites.spans[part]
            # A part whose characters take another's correction follows that one.
            if span.unobservable or not part or span.subset != (span - 1).subset:
                correction = log(self.evaluation.observable[part]) if span.unobservable else 0
            for i in range(span.observed):
                if i % WIDTH == 0:
                    site = mixture_at(
                        self.sites, self.pruning.process, self.evaluation.cells, part, i // WIDTH,
                        &invariant,
                    )
                    site.a += invariant
                out[i] = log_likelihood_at(&site, i % WIDTH) - correction
            out += span.observed

    cdef int derive(
        self, const double *point, double *value, double *gradient, double *curvature
    ) except -1 nogil:
        """The curvature is rough and never positive, which is enough to steer an optimiser.

        A branch's is the sum of its sites' squared slopes. The model's coordinates get theirs from
        differences of the gradient: all at the start of a climb, and then a group now and then.
        """
        cdef int i, branches = self.pruning.root
        self._at(point, value, gradient)
        for i in range(branches):
            curvature[i] = -row_sum(self.gradient.squares[i])
        for i in range(self.group_count):
            if self.calls == 0 or self.calls % (CALLS_A_PROBE * self.group_count) == (
                CALLS_A_PROBE * i + CALLS_A_PROBE - 1
            ):
                self._probe(point, gradient, BRANCH_GROUPS + i)
        self.calls += value[0] > -INFINITY
        for i in range(branches, self.dimension):
            curvature[i] = -self.stiffnesses[i] / (point[i] * point[i])
        return 0

    cdef int _probe(self, const double *point, const double *gradient, int group) except -1 nogil:
        cdef double unused, stiffness
        cdef int i
        for i in range(self.dimension):
            self.probe[i] = point[i] * (1 + 1e-6 * (self.groups[i] == group))
        self._at(&self.probe[0], &unused, &self.probe_slopes[0])
        for i in range(self.pruning.root, self.dimension):
            stiffness = 1e6 * point[i] * fabs(self.probe_slopes[i] - gradient[i])
            if self.groups[i] == group and stiffness < INFINITY:
                self.stiffnesses[i] = stiffness
        return 0
