# Moves at one branch: a new length, and a nearest-neighbour interchange (NNI).


cdef struct Work:
    uint64_t stream
    double power  # of the likelihood
    row *terms  # of the branch whose length is drawn
    Bases *kept[2]  # scratch for the likelihoods of cells
    Partial *scratch  # one for each taxon
    Fitch *fitch  # likewise
    Transition *matrices  # for three branches


cdef inline double _length_density(
    Tree tree, Work *work, double root, double length, double others, double root_power,
    double value,
) noexcept nogil:
    """The log density of `root`, a power of the length, given its log likelihood `value`."""
    value = work.power * value + root_power * log(root) - tree.target.rate * length
    if tree.target.total_power:
        value += tree.target.total_power * log(others + length)
    return value


cdef void update_length(Tree tree, Work *work, End end) noexcept nogil:
    """Slice sampling in the square root, where all branches are about equally uncertain."""
    cdef BranchIndex branch = tree.branch[end]
    cdef End far = tree.back[end]
    cdef int _attempt
    cdef double shape = tree.target.tip_shape if min(end, far) < tree.taxa else (
        tree.target.inner_shape
    )
    cdef double length = tree.lengths[branch], others = max(tree.tree_length - length, SHORTEST)
    # Now and then the slice is as wide as if few sites informed the branch, or none.
    cdef double chance = uniform(&work.stream)
    cdef double sites = tree.site_count * (1 if chance > 0.12 else 0.004 * (chance > 0.02))
    cdef double precision = sites * work.power + tree.target.rate
    precision += max(-tree.target.total_power, 0) / others
    # A prior with a spike at zero needs a higher root to flatten it.
    cdef double order = 2 / min(shape, 1), root_power = order * shape - 1
    cdef double root = sqrt(length) if order == 2 else pow(length, 1 / order)
    cdef double width = 4 / sqrt(precision) if order == 2 else 4 * pow(precision, -1 / order)
    cdef double low = root - width * uniform(&work.stream), high = low + width, trial, value
    cdef double level = _length_density(
        tree, work, root, length, others, root_power, tree.log_likelihood
    ) + log(uniform(&work.stream))
    tree.face(end)
    tree.face(far)
    open_branch(tree.sites, tree.process, work.terms, tree.partial(end), tree.partial(far))
    low = max(low, 0)
    for _attempt in range(24):
        trial = low + (high - low) * uniform(&work.stream)
        length = trial * trial if order == 2 else pow(trial, order)
        value = -INFINITY
        if length > SHORTEST:
            value = branch_value(tree.sites, tree.process, work.terms, length, work.kept[0])
        if _length_density(tree, work, trial, length, others, root_power, value) > level:
            tree.set_length(branch, length)
            tree.tree_length, tree.log_likelihood = others + length, value
            return
        if trial < root:
            low = trial
        else:
            high = trial


cdef void interchange(Tree tree, Work *work, End end) noexcept nogil:
    """Propose one of the two other ways to pair the subtrees round an inner branch, by their
    likelihoods. All lengths stay as they are. This is Liu's (1996) Metropolised Gibbs step.
    """
    cdef End far = tree.back[end]
    cdef End ends[4]
    cdef Side arms[4]
    cdef double values[2]
    cdef double weights[2]
    cdef int i
    ends[:] = [tree.left(end), tree.right(end), tree.left(far), tree.right(far)]
    for i in range(4):
        tree.face(ends[i])
        arms[i] = tree.side(ends[i])
    other_quartets(tree.sites, tree.process, arms, tree.matrices_at(end), work.kept, values)
    for i in range(2):
        tree.target.constraints.join(work.fitch, tree.fitch_at(ends[0]), tree.fitch_at(ends[2 + i]))
        weights[i] = 0
        if tree.target.constraints.allow(
            work.fitch, tree.fitch_at(ends[1]), tree.fitch_at(ends[3 - i])
        ):
            weights[i] = exp(min(work.power * (values[i] - tree.log_likelihood), 300))
    cdef double both = weights[0] + weights[1]
    i = uniform(&work.stream) * both >= weights[0]
    if not uniform(&work.stream) * (1 + weights[1 - i]) < both:
        return
    # Either pair could change places. The choice decides where the sweep goes next.
    cdef bint is_second = coin(&work.stream)
    cdef End b = ends[1 if is_second else 0], c = ends[2 + i if is_second else 3 - i]
    cdef End socket_of_b = tree.back[b], socket_of_c = tree.back[c]
    tree.join(c, socket_of_b, tree.branch[c])
    tree.join(b, socket_of_c, tree.branch[b])
    tree.keys[end] ^= tree.keys[b] ^ tree.keys[c]
    tree.keys[far] = tree.keys[end] ^ tree.all_tips
    tree.facing[tree.node[end]] = tree.facing[tree.node[far]] = -1
    tree.log_likelihood = values[i]
