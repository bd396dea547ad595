# A jump to a tree from the proposal that is as like the present one as it can be.
#
# A few chosen taxa are placed afresh. Every other one is placed by the maximal coupling of its old
# and its new probabilities: it keeps its branch unless that has become less probable. The coupling
# is symmetric, so the proposal's probabilities give the Hastings ratio. Each length keeps its
# standard score. The proposal's errors thus cancel wherever the two trees agree, and the jump is
# accepted where an independent one would not be.


cdef struct Grown:
    # A tree as the proposal grows it. The node that step s brings has the number taxa + s - 2.
    float *chances  # by step and node
    int *targets  # by step
    double *locations  # by node, with the next: the mean and the deviation of the log length
    double *spreads
    double *lengths
    double log_probability


@cython.final
cdef class CoupledJump:
    """It has scratch space, so each thread needs its own."""

    cdef Arena arena
    cdef Growth growth
    cdef int taxa, nodes
    cdef Grown present, trial
    cdef int *numbers

    def __init__(self, Growth growth):
        self.arena, self.growth = Arena(), growth
        self.taxa, self.nodes = growth.taxa, 2 * growth.taxa - 2
        self.present, self.trial = self._new_grown(), self._new_grown()
        self.numbers = <int *> self.arena.take(self.nodes * sizeof(int))

    cdef Grown _new_grown(self):
        cdef double *room = <double *> self.arena.take(3 * self.nodes * sizeof(double))
        return Grown(
            <float *> self.arena.reserve(<size_t> self.taxa * self.nodes * sizeof(float)),
            <int *> self.arena.take(self.taxa * sizeof(int)),
            room, room + self.nodes, room + 2 * self.nodes, 0,
        )

    cdef void begin(self, Proposal proposal, const State *state) noexcept nogil:
        cdef int step, node
        self.growth.plan(&proposal.order[0], state.parents, state.point)
        for node in range(self.taxa):
            self.numbers[node] = node
        for step in range(2, self.taxa):
            self.numbers[self.growth.joints[step]] = self.taxa + step - 2
            self.present.targets[step] = self.numbers[self.growth.targets[step]]
        for node in range(self.nodes):
            self.present.lengths[self.numbers[node]] = self.growth.lengths[node]
        self.growth.begin(&proposal.order[0])
        self.present.log_probability = 0
        for step in range(2, self.taxa):
            self._weigh(proposal, &self.present, step)
            self._place(&self.present, step, self.present.targets[step])
        self._predict_lengths(proposal, &self.present)

    cdef double propose(
        self, Proposal proposal, const State *state, State *trial, const uint8_t *is_fresh,
        uint64_t *stream,
    ) noexcept nogil:
        """Fill in the trial, and return the log of the Hastings ratio with the Jacobian.

        `is_fresh` says, by step, which taxa are placed afresh.
        """
        cdef int step, node, branches = self.nodes - 1
        cdef bint has_changed = False
        self.growth.begin(&proposal.order[0])
        self.trial.log_probability = 0
        for step in range(2, self.taxa):
            if has_changed:
                self._weigh(proposal, &self.trial, step)
            else:
                memcpy(
                    self._row(&self.trial, step), self._row(&self.present, step),
                    (self.taxa + step - 2) * sizeof(float),
                )
            node = self.present.targets[step]
            if is_fresh[step]:
                node = self._draw(step, 0, stream)
            elif has_changed and (
                uniform(stream) * self._row(&self.present, step)[node]
                > self._row(&self.trial, step)[node]
            ):
                node = self._draw(step, 1, stream)
            has_changed |= node != self.present.targets[step]
            self._place(&self.trial, step, node)
        if not has_changed:
            return -INFINITY
        self._predict_lengths(proposal, &self.trial)
        cdef double log_ratio = self.present.log_probability - self.trial.log_probability
        cdef double before, after, stretch
        for step in range(branches):
            node = self.growth.nodes[step]
            before = log(self.present.lengths[node])
            stretch = self.trial.spreads[node] / self.present.spreads[node]
            after = self.trial.locations[node] + stretch * (before - self.present.locations[node])
            self.trial.lengths[node] = exp(after)
            log_ratio += after - before + log(stretch)
        memcpy(trial.parents, self.growth.parents, self.nodes * sizeof(int))
        memcpy(trial.point, self.trial.lengths, self.nodes * sizeof(double))
        reroot(trial.parents, trial.point, branches)
        memcpy(
            trial.point + branches, state.point + branches,
            proposal.groups.coordinates * sizeof(double),
        )
        return log_ratio

    cdef void accept(self) noexcept nogil:
        self.present, self.trial = self.trial, self.present

    cdef inline float *_row(self, const Grown *grown, int step) noexcept nogil:
        return grown.chances + <size_t> step * self.nodes

    cdef void _weigh(self, Proposal proposal, Grown *grown, int step) noexcept nogil:
        cdef double each = 1 / proposal.placements.weigh(self.growth, step)
        cdef float *chances = self._row(grown, step)
        cdef int i
        for i in range(self.growth.size):
            chances[self.growth.nodes[i]] = max(self.growth.weights[i] * each, 1e-37)

    cdef int _draw(self, int step, float common, uint64_t *stream) noexcept nogil:
        """By the trial's chances, less `common` times the present tree's."""
        cdef const float *new = self._row(&self.trial, step)
        cdef const float *old = self._row(&self.present, step)
        cdef double mass = 0
        cdef int i, node
        for i in range(self.growth.size):
            node = self.growth.nodes[i]
            mass += max(new[node] - common * old[node], 0)
            self.growth.weights[i] = mass
        mass *= uniform(stream)
        for i in range(self.growth.size):
            if self.growth.weights[i] > mass:
                return self.growth.nodes[i]
        return self.present.targets[step]

    cdef void _place(self, Grown *grown, int step, int node) noexcept nogil:
        grown.targets[step] = self.growth.targets[step] = node
        grown.log_probability += log(self._row(grown, step)[node])
        self.growth.joints[step] = self.taxa + step - 2
        self.growth.add(step)

    cdef void _predict_lengths(self, Proposal proposal, Grown *grown) noexcept nogil:
        cdef double shape
        cdef int i, node
        proposal.lengths.predict(self.growth, False)
        for i in range(self.growth.size):
            node, shape = self.growth.nodes[i], self.growth.shapes[i]
            grown.locations[node] = log(self.growth.weights[i]) - log_minus_digamma(shape)
            grown.spreads[node] = sqrt(1 / (shape * shape) + 1 / (shape + 0.5))
