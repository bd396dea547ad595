# The chain: sweeps over the tree, moves of the model's parameters, and jumps to proposed trees.


cdef struct State:
    int *parents
    double *point
    double *standard  # see `Proposal.log_density`
    double log_likelihood, log_prior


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
        cdef size_t size = self.target.dimension * sizeof(double)
        return State(
            <int *> self.arena.take(size),
            <double *> self.arena.take(size),
            <double *> self.arena.take(size),
            0,
            0,
        )

    def log_likelihood(self, const int[::1] parents, const double[::1] point):
        self.tree.load(&parents[0], &point[0])
        return self.tree.evaluate(self.work.scratch)

    def advance(
        self, int[::1] parents, double[::1] point, uint64_t stream, Py_ssize_t sweeps,
        Proposal proposal=None, double power=1, int draws=1, int parameter_moves=1,
        double regraft_share=0.25, double depth=4,
    ):
        """Move `parents` and `point` on, and return a row for each sweep in each of three tables.

        They are the parents, the points, and: log likelihood, log prior, jumps made, and the log
        weight of the tree and of each of the proposal's `draws`. A weight is the posterior's
        density over the proposal's, without the topology's prior.
        """
        cdef int branches = self.target.branches, _move
        cdef size_t parents_size = branches * sizeof(int)
        cdef size_t point_size = self.target.dimension * sizeof(double)
        if parents.shape[0] != branches or point.shape[0] != self.target.dimension:
            raise ValueError("the tree does not fit the alignment and the model")
        cdef int[:, ::1] all_parents = np.empty((sweeps, branches), np.intc)
        cdef double[:, ::1] points = np.empty((sweeps, self.target.dimension))
        cdef double[:, ::1] values = np.zeros((sweeps, 4 + draws))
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
                self._sweep(regraft_share, depth)
                memcpy(&all_parents[sweep, 0], self.state.parents, parents_size)
                memcpy(&points[sweep, 0], self.state.point, point_size)
                values[sweep, 0], values[sweep, 1] = self.state.log_likelihood, self.state.log_prior
                if has_proposal:
                    values[sweep, 2] = self._jump(proposal, draws, &values[sweep, 3])
                    if has_scale:
                        self._rotate_summary(proposal)
                for _move in range(parameter_moves if has_scale else 0):
                    self._stretch()
            memcpy(&parents[0], self.state.parents, parents_size)
            memcpy(&point[0], self.state.point, point_size)
            restore_subnormals(before)
        return np.asarray(all_parents), np.asarray(points), np.asarray(values)

    cdef void _sweep(self, double regraft_share, double depth) noexcept nogil:
        """Walk round the tree, as a pen would trace its outline, making moves on the way.

        The pen's place is part of the state. A step permutes the places, and each move is
        reversible with the pen held still, so a fixed number of steps keeps the posterior.
        """
        cdef uint64_t *stream = &self.work.stream
        cdef int _step, end, taxa = self.target.taxa
        self.tree.load(self.state.parents, self.state.point)
        for end in range(taxa - 2):
            self.tree.turn_at_random(taxa + 3 * end, stream)
        self.tree.evaluate(self.work.scratch)
        end = <int> (uniform(stream) * self.tree.ends)
        for _step in range(self.tree.ends):
            if end < taxa:
                update_length(self.tree, &self.work, end)
            else:
                if uniform(stream) < regraft_share:
                    regraft(
                        self.tree, &self.work, end,
                        depth * (TUNE[9] / 4 if uniform(stream) < TUNE[8] else 1),
                    )
                if self.tree.back[end] >= taxa:
                    if uniform(stream) < TUNE[10]:
                        interchange(self.tree, &self.work, end)
                    if coin(stream):
                        update_length(self.tree, &self.work, end)
            end = self.tree.ring[self.tree.back[end]]
        self.tree.store(self.state.parents, self.state.point)
        self.state.log_likelihood = self.tree.log_likelihood
        self.state.log_prior = self.target.log_prior(self.state.point)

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

    cdef int _jump(self, Proposal proposal, int draws, double *log_weights) noexcept nogil:
        cdef int draw, jumps = 0
        cdef double log_density, weight = self.state.log_likelihood + self.state.log_prior
        weight -= proposal.log_density(
            self.growth, self.state.parents, self.state.point, self.state.standard
        )
        log_weights[0] = weight
        for draw in range(1, draws + 1):
            log_density = proposal.draw(
                self.growth, self.trial.parents, self.trial.point, self.trial.standard,
                &self.work.stream,
            )
            log_weights[draw] = -INFINITY
            if self._try() > -INFINITY:
                log_weights[draw] = self.trial.log_likelihood + self.trial.log_prior - log_density
            if self._settle(log_weights[draw] - weight):
                weight, jumps = log_weights[draw], jumps + 1
        return jumps

    cdef double _shift(self, int which, double by) noexcept nogil:
        """Add to one of the trial's summary, and return the log of the Jacobian."""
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

    cdef void _rotate_summary(self, Proposal proposal) noexcept nogil:
        """Crank and Nicolson's step, which keeps the proposal's t distribution, by any angle."""
        cdef uint64_t *stream = &self.work.stream
        cdef double *old = self.state.standard
        cdef double *new = self.trial.standard
        cdef double fresh = min(1, 2 * pow(0.1, uniform(stream))), kept = sqrt(1 - fresh * fresh)
        cdef double spread = (proposal.freedom + proposal.squared_distance(old)) / 2, by
        cdef double log_ratio = proposal.log_standard(old)
        cdef int i, j
        spread = sqrt(spread / standard_gamma(stream, (proposal.freedom + proposal.size) / 2))
        self._copy_to_trial()
        for i in range(proposal.size):
            new[i], by = kept * old[i] + fresh * spread * normal(stream), 0
            for j in range(i + 1):
                by += proposal.factor[i, j] * (new[j] - old[j])
            log_ratio += self._shift(i, by)
        self._settle(self._try() + log_ratio - proposal.log_standard(new))
