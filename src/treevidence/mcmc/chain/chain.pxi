# The chain: tours of the tree, moves of the model's parameters, and jumps to proposed trees.


cpdef enum Column:
    # Of the values of a sweep.
    LOG_LIKELIHOOD = 0
    LOG_PRIOR = 1


cpdef enum JumpColumn:
    # Of a round of jumps. The weights of the proposal's draws follow that of the run's own tree.
    ACCEPTED = 0
    LOG_WEIGHT = 1


cdef double STEPS_ALONE = 0.25  # the share of the parameters' moves that ignore what was learned
cdef double SHARED_STEPS = 0.3


@cython.final
cdef class Chain:
    """Room for one thread to advance any run. Nothing in it outlasts a call."""

    cdef Arena arena
    cdef Target target
    cdef Pruning pruning
    cdef DrawnCategories categories
    cdef Tree tree
    cdef ParameterMoves parameters, shared_parameters
    cdef bint has_free_lengths
    cdef readonly Growth growth
    cdef CoupledJump coupled
    cdef Work work
    cdef State state, trial
    cdef Fitch *fitch

    def __init__(self, Target target, parsimony_states, bint draws_categories=True):
        cdef Sites sites = target.sites
        self.arena, self.target, self.pruning = Arena(), target, Pruning(sites)
        if sites.is_conditioned or draws_categories and sites.has_mixture:
            self.categories = DrawnCategories(sites)
            sites = self.categories.sites
        self.tree, self.parameters = Tree(target, sites), ParameterMoves(target, False)
        self.shared_parameters = ParameterMoves(target, True)
        self.has_free_lengths = has_free_lengths(target.sites.model)
        self.growth = Growth(parsimony_states, target.sites.coordinates + target.sites.subsets)
        self.coupled = CoupledJump(self.growth)
        self.work.terms = sites.new_partials(self.arena, 1).cells
        self.work.kept[:] = [sites.new_cells(self.arena), sites.new_cells(self.arena)]
        self.work.scratch = sites.new_partials(self.arena, target.taxa)
        self.work.matrices = sites.new_matrices(self.arena, 3)
        self.state, self.trial = self._new_state(), self._new_state()
        self.work.fitch = target.constraints.new_sides(self.arena, target.taxa)
        self.fitch = target.constraints.new_sides(self.arena, target.branches + 1)

    cdef State _new_state(self):
        cdef size_t size = (self.target.dimension + 1) * sizeof(double)
        cdef State state
        state.parents = <int *> self.arena.take(size)
        state.point = <double *> self.arena.take(size)
        state.evaluation = self.pruning.new_evaluation()
        return state

    def advance(
        self, int[::1] parents, double[::1] point, uint64_t stream, Py_ssize_t sweeps, *,
        double power=1, double regraft_share=0.2, int tours=1, int focused_tours=0,
        Subsplits subsplits=None, int regrowths=1, int parameter_moves=1, GroupFits steps=None,
        Proposal proposal=None, int draws=0, int coupled_jumps=0, int jump_every=1,
        const uint8_t[:, ::1] fresh=None, Py_ssize_t swept=0,
    ):
        """Move `parents` and `point` on, and return four tables.

        Three have a row for each sweep: the parents, the points, and the values of `Column`. The
        fourth has one for each round of jumps, which follows every `jump_every` sweeps, counted on
        from `swept`. A weight there is the posterior's density over the proposal's, without the
        topology's prior. Each of a round's `coupled_jumps` takes a random row of `fresh`.
        """
        cdef int branches = self.target.branches, _move
        cdef size_t parents_size = branches * sizeof(int)
        cdef size_t point_size = self.target.dimension * sizeof(double)
        if parents.shape[0] != branches or point.shape[0] != self.target.dimension:
            raise ValueError("the tree does not fit the alignment and the model")
        cdef int[:, ::1] all_parents = np.empty((sweeps, branches), np.intc)
        cdef double[:, ::1] points = np.empty((sweeps, self.target.dimension))
        cdef double[:, ::1] values = np.empty((sweeps, 2))
        cdef double[:, ::1] jumps = np.empty((sweeps, LOG_WEIGHT + 1 + draws))
        cdef Regrowth regrowth = Regrowth(self.tree, subsplits) if subsplits is not None else None
        cdef bint has_scale = self.target.has_scale
        cdef bint needs_cells = has_scale or self.categories is not None
        cdef Py_ssize_t sweep, rounds = 0
        cdef unsigned before
        self.work.stream, self.work.power = stream, power
        with nogil:
            before = flush_subnormals()
            memcpy(self.state.parents, &parents[0], parents_size)
            memcpy(self.state.point, &point[0], point_size)
            if self.categories is not None:
                self._evaluate(&self.state)
            for sweep in range(sweeps):
                self._move_tree(
                    subsplits, regrowth, regraft_share, tours, regrowths, focused_tours
                )
                if needs_cells:
                    self._evaluate(&self.state)
                for _move in range(parameter_moves * has_scale):
                    self._move_parameters(steps)
                memcpy(&all_parents[sweep, 0], self.state.parents, parents_size)
                memcpy(&points[sweep, 0], self.state.point, point_size)
                values[sweep, <int> LOG_LIKELIHOOD] = self.state.log_likelihood
                values[sweep, <int> LOG_PRIOR] = self.state.log_prior
                if proposal is not None and (swept + sweep) % jump_every == 0:
                    jumps[rounds, <int> ACCEPTED] = self._jump(
                        proposal, draws, &jumps[rounds, <int> LOG_WEIGHT]
                    )
                    self._jump_coupled(proposal, fresh, coupled_jumps)
                    rounds += 1
            memcpy(&parents[0], self.state.parents, parents_size)
            memcpy(&point[0], self.state.point, point_size)
            restore_subnormals(before)
        return (
            np.asarray(all_parents), np.asarray(points), np.asarray(values),
            np.asarray(jumps)[:rounds],
        )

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

    cdef void _move_tree(
        self, Subsplits subsplits, Regrowth regrowth, double regraft_share, int tours,
        int regrowths, int focused_tours,
    ) noexcept nogil:
        cdef int i, taxa = self.target.taxa
        self.tree.process.set(self.state.point + self.target.branches)
        if self.categories is not None:
            self.tree.site_count = self.target.site_count + self.categories.draw(
                self.tree.process, &self.state.evaluation, &self.work.stream
            )
        self.tree.load(self.state.parents, self.state.point)
        for i in range(taxa - 2):
            self.tree.turn_at_random(taxa + 3 * i, &self.work.stream)
        self.tree.evaluate(self.work.scratch, self.work.kept[0])
        for i in range(tours):
            tour(self.tree, &self.work, subsplits, regraft_share, False)
        if regrowth is not None:
            for i in range(regrowths):
                regrowth.sweep(&self.work, 0)
            for i in range(focused_tours):
                tour(self.tree, &self.work, subsplits, regraft_share, True)
                regrowth.sweep(&self.work, IS_SLOW)
        self.tree.store(self.state.parents, self.state.point)
        self.state.log_likelihood = self.tree.log_likelihood
        self.state.log_prior = self.target.log_prior(self.state.point)

    cdef void _move_parameters(self, GroupFits steps) noexcept nogil:
        cdef uint64_t *stream = &self.work.stream
        if not self.has_free_lengths and (not self.parameters.groups or coin(stream)):
            self._stretch()
            return
        cdef void *moves = <void *> self.parameters
        if self.shared_parameters.groups and uniform(stream) < SHARED_STEPS:
            moves = <void *> self.shared_parameters
        if uniform(stream) < STEPS_ALONE:
            (<ParameterMoves> moves).move(&self.state, &self.trial, self.pruning, None, &self.work)
        else:
            (<ParameterMoves> moves).move(&self.state, &self.trial, self.pruning, steps, &self.work)

    cdef void _evaluate(self, State *state) noexcept nogil:
        """The log likelihood is minus infinity if a constraint forbids the tree."""
        self.pruning.plan(state.parents)
        state.log_likelihood = -INFINITY
        if self._is_allowed():
            state.log_likelihood = self.pruning.evaluate(state.point, &state.evaluation)

    cdef bint _is_allowed(self) noexcept nogil:
        cdef const int *top = self.pruning.children + 3 * self.pruning.root
        cdef Fitch *fitch = self.fitch
        cdef int i, words = self.target.constraints.words
        cdef Join join
        for i in range(self.pruning.join_count if words else 0):
            join = self.pruning.joins[i]
            self.target.constraints.join(
                fitch + join.node * words, fitch + join.one * words, fitch + join.other * words
            )
        return self.target.constraints.allow(
            fitch + top[0] * words, fitch + top[1] * words, fitch + top[2] * words
        )

    cdef double _try(self) noexcept nogil:
        """Evaluate the trial, and return the log of its density over the state's."""
        self.trial.log_prior = self.target.log_prior(self.trial.point)
        self.trial.log_likelihood = -INFINITY
        if self.trial.log_prior > -INFINITY:
            self._evaluate(&self.trial)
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

    cdef void _jump_coupled(
        self, Proposal proposal, const uint8_t[:, ::1] fresh, int tries
    ) noexcept nogil:
        cdef double log_ratio
        cdef int i
        for i in range(tries):
            if i == 0:
                self.coupled.begin(proposal, &self.state)
            log_ratio = self.coupled.propose(
                proposal, &self.state, &self.trial,
                &fresh[<int> (uniform(&self.work.stream) * fresh.shape[0]), 0], &self.work.stream,
            )
            if log_ratio > -INFINITY and self._settle(log_ratio + self._try()):
                self.coupled.accept()

    cdef void _stretch(self) noexcept nogil:
        """Multiply all lengths by a factor of any size."""
        cdef uint64_t *stream = &self.work.stream
        cdef double by = 3 * pow(self.target.site_count, -0.6 * uniform(stream)) * normal(stream)
        cdef int i
        memcpy(self.trial.parents, self.state.parents, self.target.branches * sizeof(int))
        memcpy(self.trial.point, self.state.point, self.target.dimension * sizeof(double))
        for i in range(self.target.branches):
            self.trial.point[i] *= exp(by)
        self._settle(self._try() + self.target.branches * by)
