# Move the parameters of all subsets at the cost of one likelihood. Each group of
# parameter_groups.py proposes a step, and each is accepted apart. The groups of shared logs have a
# move of their own, in which their followers go with them.
#
# Let a be the subsets' lengths and T their sum. With the branches' proportions held, the prior's
# density in log a is T^(K - sum(c)) exp(-rate T) prod(a^c), where K is the shape that it gives T,
# and c are the multipliers' concentrations. So only T ties the groups, and that costs nothing.


@cython.final
cdef class ParameterMoves:
    """It has scratch space, so each thread needs its own."""

    cdef Target target
    cdef Groups layout
    cdef int groups, subsets, coordinates
    cdef int[::1] numbers  # by group: its place in `layout`
    cdef int[::1] members, firsts, sizes  # members include the followers, and sizes do not
    cdef int[::1] block_sizes  # by member: the size of the block of shares that it begins, or 0
    cdef int[::1] choices  # by log: the matrices among which it chooses, or 0
    cdef int[::1] group_of_log, group_of_subset
    cdef double[::1] sites  # by group
    cdef double[::1] shapes, rates  # by log, of its prior
    cdef double total_shape
    cdef double[::1] logs, moved, log_ratios
    cdef double[:, ::1] scratch

    def __init__(self, Target target, bint are_shared):
        model, branches = target.sites.model, target.branches
        self.target, self.layout = target, Groups(model)
        chosen = {
            number: group for number, group in enumerate(parameter_groups(model))
            if group.subsets and bool(group.followers) == are_shared
        }
        groups = list(chosen.values())
        moved = [[*group.members, *group.followers] for group in groups]
        self.groups, self.numbers = len(groups), np.array(list(chosen), np.intc)
        self.members = np.array([member for each in moved for member in each], np.intc)
        self.firsts = np.cumsum([0, *map(len, moved)], dtype=np.intc)
        self.sizes = np.array([len(group.members) for group in groups], np.intc)
        self.subsets, self.coordinates = target.sites.subsets, target.sites.coordinates
        size = self.coordinates + self.layout.lengths
        of_log, of_subset = np.full(size, -1, np.intc), np.full(self.subsets, -1, np.intc)
        sizes, firsts = np.zeros(size, np.intc), np.asarray(self.firsts)
        for number, group in enumerate(groups):
            of_log[moved[number]] = of_subset[group.subsets] = number
            for block in group.shares:
                sizes[firsts[number] + block.start] = block.stop - block.start
        self.group_of_log, self.group_of_subset, self.block_sizes = of_log, of_subset, sizes
        self.sites = np.array([1 + target.site_count * group.site_share for group in groups], float)
        self.choices = np.zeros(size, np.intc)
        for block in layout_of(model).blocks:
            self.choices[<int> block.start] = block.choices
        concentrations = list(model.multiplied.values()) if self.layout.lengths > 1 else [0]
        self.shapes = np.append(target.shapes[branches:], concentrations)
        self.rates = np.append(target.rates[branches:], np.zeros(self.layout.lengths))
        self.total_shape = (
            np.sum(target.shapes[:branches]) + target.total_power - sum(concentrations)
        )
        self.logs, self.moved, self.log_ratios = np.zeros((3, size))
        self.scratch = np.zeros((3, size))

    cdef void move(
        self, State *state, State *trial, Pruning pruning, GroupFits steps, Work *work
    ) noexcept nogil:
        """`pruning` has planned the state's tree. Without `steps`, each group moves one member."""
        cdef int group, subset, i
        cdef double before, after, tree_length = self._read(state.point)
        cdef double first_length = tree_length
        if steps is None:
            for group in range(self.groups):
                self._step_alone(group, &work.stream)
        else:
            steps.follow(&self.moved[0], -1)
            for group in range(self.groups):
                self._step_together(group, <Scales> steps.fits[self.numbers[group]], &work.stream)
            steps.follow(&self.moved[0], 1)
        for group in range(self.groups):
            self._refuse_extremes(group)
        self._add_priors()
        self._write(&self.moved[0], state.point, first_length, trial.point)
        pruning.evaluate(trial.point, &trial.evaluation)
        for subset in range(self.subsets):
            if self.group_of_subset[subset] >= 0:
                self.log_ratios[self.group_of_subset[subset]] += work.power * (
                    trial.evaluation.by_subset[subset] - state.evaluation.by_subset[subset]
                )
        for group in range(self.groups):
            before = after = tree_length
            for i in range(self.firsts[group], self.firsts[group + 1]):
                if self.members[i] >= self.coordinates:
                    after += exp(self.moved[self.members[i]]) - exp(self.logs[self.members[i]])
            self.log_ratios[group] += (
                self.total_shape * log(after / before) - self.target.rate * (after - before)
            )
            self.log_ratios[group] = accepts(&work.stream, self.log_ratios[group])
            if self.log_ratios[group]:
                tree_length = after
                for i in range(self.firsts[group], self.firsts[group + 1]):
                    self.logs[self.members[i]] = self.moved[self.members[i]]
        self._write(&self.logs[0], state.point, first_length, state.point)
        state.log_prior, state.log_likelihood = self.target.log_prior(state.point), 0
        for i in range(self.target.sites.span_count):
            group = self.group_of_subset[self.target.sites.spans[i].subset]
            if group >= 0 and self.log_ratios[group]:
                self._take_over(&state.evaluation, &trial.evaluation, i)
        for subset in range(self.subsets):
            state.log_likelihood += state.evaluation.by_subset[subset]

    cdef void _take_over(self, Evaluation *own, const Evaluation *trial, int part) noexcept nogil:
        cdef const Span *span = &self.target.sites.spans[part]
        cdef const Strip *strip = self.target.sites.first_strip(part)
        own.by_subset[span.subset] = trial.by_subset[span.subset]
        own.observable[part] = trial.observable[part]
        memcpy(
            own.cells + strip.first_cell, trial.cells + strip.first_cell,
            <size_t> span.categories * strip.blocks * sizeof(Bases),
        )

    cdef double _read(self, const double *point) noexcept nogil:
        """Fill `logs` and `moved`, and return the tree's length."""
        cdef int i
        cdef double tree_length = 0
        for i in range(self.target.branches):
            tree_length += point[i]
        self.layout.read(point + self.target.branches, log(tree_length), &self.logs[0])
        memcpy(&self.moved[0], &self.logs[0], self.logs.shape[0] * sizeof(double))
        return tree_length

    cdef void _write(
        self, const double *logs, const double *point, double tree_length, double *out
    ) noexcept nogil:
        """The point with these logs, and the proportions of `point`, which has this length."""
        cdef double stretch = self.layout.write(logs, out + self.target.branches) / tree_length
        cdef int i
        for i in range(self.target.branches):
            out[i] = point[i] * stretch

    cdef void _step_alone(self, int group, uint64_t *stream) noexcept nogil:
        """Multiply one member, or a whole block of shares, by a factor of any size.

        A mixed matrix is drawn from its prior instead.
        """
        cdef int i, start = self.firsts[group] + <int> (uniform(stream) * self.sizes[group])
        cdef int stop = start + 1
        cdef double by = 3 * pow(self.sites[group], -0.6 * uniform(stream)) * normal(stream)
        cdef int member = self.members[start]
        self.log_ratios[group] = 0
        if self.choices[member]:
            self.moved[member] = log(1 + <int> (uniform(stream) * self.choices[member]))
            self.log_ratios[group] = self.logs[member] - self.moved[member]  # it has no Jacobian
            return
        if self.block_sizes[start] and coin(stream):
            stop = start + self.block_sizes[start]
        for i in range(start, stop):
            self.moved[self.members[i]] += by

    cdef void _step_together(self, int group, Scales fit, uint64_t *stream) noexcept nogil:
        cdef double *logs = &self.scratch[0, 0]
        cdef double fresh = min(1, 2 * pow(0.1, uniform(stream)))
        self.layout.gather(self.numbers[group], &self.moved[0], logs)
        self.log_ratios[group] = fit.standardise(logs, &self.scratch[1, 0])
        self.log_ratios[group] -= fit.step(
            &self.scratch[1, 0], fresh, &self.scratch[2, 0], logs, stream
        )
        self.layout.scatter(self.numbers[group], logs, &self.moved[0])

    cdef void _refuse_extremes(self, int group) noexcept nogil:
        """A NaN or an overflow in one group would spoil the likelihood of the others."""
        cdef int i, k
        for i in range(self.firsts[group], self.firsts[group + 1]):
            if not -300 < self.moved[self.members[i]] < 300:
                self.log_ratios[group] = -INFINITY
                for k in range(self.firsts[group], self.firsts[group + 1]):
                    self.moved[self.members[k]] = self.logs[self.members[k]]

    cdef void _add_priors(self) noexcept nogil:
        """Each group's own, with the Jacobian of the logs."""
        cdef int i, k, group, start, branches = self.target.branches
        cdef double before, after
        for i in range(self.logs.shape[0]):
            if self.moved[i] != self.logs[i]:
                self.log_ratios[self.group_of_log[i]] += (
                    self.shapes[i] * (self.moved[i] - self.logs[i])
                    - self.rates[i] * (exp(self.moved[i]) - exp(self.logs[i]))
                )
        for k in range(self.target.sums.shape[0]):
            start = <int> self.target.sums[k, 0] - branches
            group = self.group_of_log[start] if start >= 0 else -1
            if group >= 0:
                before = after = self.target.sums[k, 2]
                for i in range(start, <int> self.target.sums[k, 1] - branches):
                    before, after = before + exp(self.logs[i]), after + exp(self.moved[i])
                self.log_ratios[group] += self.target.sums[k, 3] * log(after / before)
