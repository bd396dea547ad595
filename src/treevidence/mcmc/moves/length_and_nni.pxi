# Moves at one branch: a new length, and a nearest-neighbour interchange (NNI).


cdef struct Work:
    uint64_t stream
    double power  # of the likelihood
    Branch branch
    Partial *scratch  # one for each taxon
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
    cdef double sites = tree.target.site_count * (1 if chance > 0.12 else 0.004 * (chance > 0.02))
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
    open_branch(tree.process, &work.branch, tree.partial(end), tree.partial(far))
    low = max(low, 0)
    for _attempt in range(24):
        trial = low + (high - low) * uniform(&work.stream)
        length = trial * trial if order == 2 else pow(trial, order)
        value = branch_value(tree.process, &work.branch, length) if length > SHORTEST else -INFINITY
        if _length_density(tree, work, trial, length, others, root_power, value) > level:
            tree.set_length(branch, length)
            tree.tree_length, tree.log_likelihood = others + length, value
            return
        if trial < root:
            low = trial
        else:
            high = trial


cdef void interchange(Tree tree, Work *work, End end) noexcept nogil:
    """Propose to swap two subtrees across an inner branch. All lengths stay as they are."""
    cdef End far = tree.back[end]
    cdef End a = tree.left(end), b = tree.right(end), c = tree.left(far), d = tree.right(far)
    if coin(&work.stream):
        a, b = b, a
    if coin(&work.stream):
        c, d = d, c
    tree.face(a)
    tree.face(b)
    tree.face(c)
    tree.face(d)
    cdef int near_fitch = meet(tree.fitch_at(a), tree.fitch_at(c))
    cdef int far_fitch = meet(tree.fitch_at(b), tree.fitch_at(d))
    if not tree.target.allows(meet(near_fitch, far_fitch)):
        return
    combine(tree.sites, &work.scratch[0], tree.side(a), tree.side(c))
    combine(tree.sites, &work.scratch[1], tree.side(b), tree.side(d))
    open_branch(tree.process, &work.branch, &work.scratch[0], &work.scratch[1])
    cdef double value = branch_value(tree.process, &work.branch, tree.lengths[tree.branch[end]])
    if not accepts(&work.stream, work.power * (value - tree.log_likelihood)):
        return
    cdef End socket_of_b = tree.back[b], socket_of_c = tree.back[c]
    tree.join(c, socket_of_b, tree.branch[c])
    tree.join(b, socket_of_c, tree.branch[b])
    tree.facing[tree.node[end]] = tree.facing[tree.node[far]] = -1
    tree.log_likelihood = value
