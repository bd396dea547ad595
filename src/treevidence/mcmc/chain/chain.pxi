# The chain: sweeps over the tree, moves of the model's parameters, and jumps to proposed trees.


cpdef enum Column:
    # Of the values of a sweep. The weights of the proposal's draws follow the last.
    LOG_LIKELIHOOD
    LOG_PRIOR
    JUMPS
    LOG_WEIGHT


@cython.final
cdef class Chain:
    """Room for one thread to advance any run. Nothing in it outlasts a call."""

    cdef Arena arena
    cdef Target target
    cdef Tree tree
    cdef readonly Growth growth
    cdef Work work
    cdef State state, trial

    def __init__(self, Target target, parsimony_states):
        self.arena, self.target, self.tree = Arena(), target, Tree(target)
        self.growth = Growth(parsimony_states)
        self.work.branch.terms = <row *> self.arena.take(target.sites.term_bytes)
        self.work.scratch = target.sites.new_partials(self.arena, target.taxa)
        self.work.matrices = target.sites.new_matrices(self.arena, 3)
        self.state, self.trial = self._new_state(), self._new_state()

    cdef State _new_state(self):
        cdef size_t size = (self.target.dimension + 1) * sizeof(double)
        cdef State state
        state.parents = <int *> self.arena.take(size)
        state.point = <double *> self.arena.take(size)
        state.scales = <double *> self.arena.take(size)
        state.standard = <double *> self.arena.take(size)
        return state

    def log_likelihood(self, const int[::1] parents, const double[::1] point):
        self.tree.load(&parents[0], &point[0])
        return self.tree.evaluate(self.work.scratch)

    def advance(
        self, int[::1] parents, double[::1] point, uint64_t stream, Py_ssize_t sweeps,
        Proposal proposal=None, double power=1, int draws=0, int parameter_moves=1,
        double regraft_share=0.2,
    ):
        """Move `parents` and `point` on, and return a row for each sweep in each of three tables.

        They are the parents, the points, and the values that `Column` names. A weight is the
        posterior's density over the proposal's, without the topology's prior.
        """
        cdef int branches = self.target.branches, _move
        cdef size_t parents_size = branches * sizeof(int)
        cdef size_t point_size = self.target.dimension * sizeof(double)
        if parents.shape[0] != branches or point.shape[0] != self.target.dimension:
            raise ValueError("the tree does not fit the alignment and the model")
        cdef int[:, ::1] all_parents = np.empty((sweeps, branches), np.intc)
        cdef double[:, ::1] points = np.empty((sweeps, self.target.dimension))
        cdef double[:, ::1] values = np.zeros((sweeps, LOG_WEIGHT + 1 + draws))
        cdef bint has_proposal = proposal is not None
        cdef bint has_scale = self.target.total_power != 0 or self.target.dimension > branches
        cdef Py_ssize_t sweep
        cdef unsigned before
        self.work.stream, self.work.power = stream, power
        with nogil:
            before = flush_subnormals()
            memcpy(self.state.parents, &parents[0], parents_size)
            memcpy(self.state.point, &point[0], point_size)
            for sweep in range(sweeps):
                sweep_tree(self.tree, &self.work, &self.state, regraft_share)
                memcpy(&all_parents[sweep, 0], self.state.parents, parents_size)
                memcpy(&points[sweep, 0], self.state.point, point_size)
                values[sweep, <int> LOG_LIKELIHOOD] = self.state.log_likelihood
                values[sweep, <int> LOG_PRIOR] = self.state.log_prior
                if has_proposal:
                    values[sweep, <int> JUMPS] = self._jump(
                        proposal, draws, &values[sweep, <int> LOG_WEIGHT]
                    )
                    for _move in range(2 * parameter_moves * has_scale):
                        self._move_scales(proposal.scales)
                for _move in range(parameter_moves * has_scale):
                    self._stretch()
            memcpy(&parents[0], self.state.parents, parents_size)
            memcpy(&point[0], self.state.point, point_size)
            restore_subnormals(before)
        return np.asarray(all_parents), np.asarray(points), np.asarray(values)

    def weigh_topology(
        self, Proposal proposal, uint64_t stream, double greedy_share, Py_ssize_t draws
    ):
        """A likely topology that the stream decides, its log probability under the proposal, and
        the log weights of points drawn for it. The weights' mean is its marginal likelihood.
        """
        cdef double[::1] log_weights = np.empty(draws)
        cdef int[::1] parents = np.empty(self.target.branches, np.intc)
        cdef double log_probability
        cdef Py_ssize_t draw
        cdef unsigned before
        self.work.stream, self.work.power = stream, 1
        with nogil:
            before = flush_subnormals()
            self.state.log_likelihood = self.state.log_prior = 0
            log_probability = proposal.draw_topology(self.growth, &self.work.stream, greedy_share)
            for draw in range(draws):
                log_weights[draw] = self._weigh_trial(proposal)
            proposal.draw_point(self.growth, &self.trial, &self.work.stream)
            memcpy(&parents[0], self.trial.parents, self.target.branches * sizeof(int))
            restore_subnormals(before)
        return np.asarray(parents), log_probability, np.asarray(log_weights)

    cdef double _try(self) noexcept nogil:
        """Evaluate the trial, and return the log of its density over the state's."""
        self.trial.log_prior = self.target.log_prior(self.trial.point)
        self.trial.log_likelihood = -INFINITY
        if self.trial.log_prior > -INFINITY:
            self.tree.load(self.trial.parents, self.trial.point)
            self.trial.log_likelihood = self.tree.evaluate(self.work.scratch)
        if not self.trial.log_likelihood > -INFINITY:
            return -INFINITY
        return (
            self.work.power * (self.trial.log_likelihood - self.state.log_likelihood)
            + self.trial.log_prior - self.state.log_prior
        )

    cdef bint _settle(self, double log_ratio) noexcept nogil:
        if not accepts(&self.work.stream, log_ratio):
            return False
        self.state, self.trial = self.trial, self.state
        return True

    cdef double _weigh_trial(self, Proposal proposal) noexcept nogil:
        """Draw a point for the grown topology, and return its log weight."""
        cdef double log_density = proposal.draw_point(self.growth, &self.trial, &self.work.stream)
        if self._try() == -INFINITY:
            return -INFINITY
        return self.trial.log_likelihood + self.trial.log_prior - log_density

    cdef int _jump(self, Proposal proposal, int draws, double *log_weights) noexcept nogil:
        cdef int draw, jumps = 0
        cdef double log_density, weight = self.state.log_likelihood + self.state.log_prior
        weight -= proposal.log_density(self.growth, &self.state)
        log_weights[0] = weight
        for draw in range(1, draws + 1):
            log_density = proposal.draw_topology(self.growth, &self.work.stream, 0)
            log_weights[draw] = self._weigh_trial(proposal) - log_density
            if self._settle(log_weights[draw] - weight):
                weight, jumps = log_weights[draw], jumps + 1
        return jumps

    cdef double _shift(self, int which, double by) noexcept nogil:
        """Add to one of the trial's scales, and return the log of the Jacobian."""
        cdef int i, branches = self.target.branches
        cdef double factor = exp(by)
        if which:
            self.trial.point[branches - 1 + which] *= factor
            return by
        for i in range(branches):
            self.trial.point[i] *= factor
        return branches * by

    cdef void _copy_to_trial(self) noexcept nogil:
        memcpy(self.trial.parents, self.state.parents, self.target.branches * sizeof(int))
        memcpy(self.trial.point, self.state.point, self.target.dimension * sizeof(double))

    cdef void _stretch(self) noexcept nogil:
        """Multiply all lengths, or one coordinate, by a factor of any size."""
        cdef uint64_t *stream = &self.work.stream
        cdef int which = <int> (uniform(stream) * (1 + self.target.sites.coordinates))
        cdef double step = 3 * pow(self.target.site_count, -0.6 * uniform(stream))
        self._copy_to_trial()
        cdef double log_jacobian = self._shift(which, step * normal(stream))
        self._settle(self._try() + log_jacobian)

    cdef void _move_scales(self, Scales scales) noexcept nogil:
        """Move the lengths' scale and all coordinates at once, by a step of any size."""
        cdef uint64_t *stream = &self.work.stream
        cdef double fresh = min(1, 2 * pow(0.05, uniform(stream)))
        cdef int i
        self._copy_to_trial()
        self.trial.log_scales_density = scales.step(
            self.state.standard, fresh, self.trial.standard, self.trial.scales, stream
        )
        cdef double log_ratio = self.state.log_scales_density - self.trial.log_scales_density
        for i in range(scales.size):
            log_ratio += self._shift(i, self.trial.scales[i] - self.state.scales[i])
        self._settle(self._try() + log_ratio)
