# Prune a subtree and regraft it (SPR), choosing among many places at once.
#
# The subtree keeps its own branch and slides along the rest of the tree, so the tree's length stays
# the same. Each branch offers one random point. A level is drawn below the present point's score,
# and the walk goes outward for as long as scores stay above it. It would reach the same points from
# any of them, so a choice among them by the right weights needs no test of acceptance. A firmly
# placed subtree costs four scores, while one in an unresolved bush is offered the whole bush.


cdef struct Walk:
    const Partial *subtree  # seen from its joint
    const Fitch *fitch
    double level
    double discount  # a point's weight is exp(discount * (score - level))
    double top, mass  # the weights so far add up to mass * exp(top)
    End chosen  # the end of the branch that is nearer to the old place, or -1
    double share  # of the chosen branch, from that end to the joint
    double log_likelihood


cdef inline double _log_measure(
    Target target, double length, double share, bint near_is_tip, bint far_is_tip
) noexcept nogil:
    """The prior's gain from cutting a branch, over the density of the cut.

    Cuts follow the arcsine law, since a subtree that moves tends to land near a node.
    """
    cdef double value = 0.5 * log(length * length * share * (1 - share) + 1e-300), near, far, whole
    if target.tip_shape != 1 or target.inner_shape != 1:
        near = target.tip_shape if near_is_tip else target.inner_shape
        far = target.tip_shape if far_is_tip else target.inner_shape
        whole = target.tip_shape if near_is_tip or far_is_tip else target.inner_shape
        value = (
            (near - 0.5) * log(share) + (far - 0.5) * log(1 - share)
            + (near + far - whole) * log(length)
        )
    return value


cdef void _walk(
    Tree tree, Work *work, Walk *walk, End entry, Side behind, const Fitch *fitch, int depth
) noexcept nogil:
    """Score the two branches beyond the node of `entry`. `behind` is all the rest, as pruned."""
    if entry < tree.taxa:
        return
    cdef Partial *near = &work.scratch[depth]
    cdef Transition *first = work.matrices
    cdef Transition *second = first + tree.sites.matrices
    cdef Fitch *near_fitch = work.fitch + depth * tree.target.constraints.words
    cdef int _turn
    cdef End far, end = tree.ring[entry], other = tree.ring[end]
    cdef double length, share, value, score
    for _turn in range(2):
        far, length = tree.back[end], tree.lengths[tree.branch[end]]
        combine(tree.sites, near, behind, tree.side(tree.back[other]))
        tree.target.constraints.join(near_fitch, fitch, tree.fitch_at(tree.back[other]))
        share = _arcsine(&work.stream)
        tree.process.transition(first, share * length)
        tree.process.transition(second, (1 - share) * length)
        value = tripod(
            tree.sites, tree.process, through(near, first), through(tree.partial(far), second),
            walk.subtree, work.kept[0],
        )
        score = work.power * value
        score += _log_measure(tree.target, length, share, False, far < tree.taxa)
        if score > walk.level:
            if (
                tree.target.constraints.allow(near_fitch, tree.fitch_at(far), walk.fitch)
                and min(share, 1 - share) * length > SHORTEST
                and _is_preferred(walk, &work.stream, score)
            ):
                walk.chosen, walk.share, walk.log_likelihood = end, share, value
            _walk(
                tree, work, walk, far, through(near, tree.matrices_at(end)), near_fitch, depth + 1
            )
        end, other = other, end


cdef inline double _arcsine(uint64_t *stream) noexcept nogil:
    return 0.5 + 0.5 * cos(M_PI * uniform(stream))


cdef inline bint _is_preferred(Walk *walk, uint64_t *stream, double score) noexcept nogil:
    """Draw by weight from points that come one at a time."""
    cdef double weight = 1, log_weight = walk.discount * (score - walk.level)
    if log_weight > walk.top:
        walk.mass *= exp(walk.top - log_weight)
        walk.top = log_weight
    else:
        weight = exp(log_weight - walk.top)
    walk.mass += weight
    return uniform(stream) * walk.mass < weight


cdef bint regraft(Tree tree, Work *work, End end, double depth) noexcept nogil:
    """Move what lies across the branch of an inner `end`. The level is on average `depth` down."""
    cdef End x = tree.left(end), y = tree.right(end), subtree = tree.back[end]
    if x < tree.taxa and y < tree.taxa:
        return False
    cdef double merged = tree.lengths[tree.branch[x]] + tree.lengths[tree.branch[y]]
    cdef double share = tree.lengths[tree.branch[x]] / merged, drop
    if not 0 < share < 1:
        return False
    cdef Transition *across = work.matrices + 2 * tree.sites.matrices
    cdef Walk walk
    tree.surround(end)
    weigh_by_frequencies(tree.sites, tree.process, &work.scratch[0], tree.side(subtree))
    tree.process.transition(across, merged)
    drop = -depth * log(uniform(&work.stream))
    walk.subtree, walk.fitch, walk.chosen = &work.scratch[0], tree.fitch_at(subtree), -1
    walk.level = work.power * tree.log_likelihood - drop
    walk.level += _log_measure(tree.target, merged, share, x < tree.taxa, y < tree.taxa)
    walk.discount = 1 - 1 / depth
    walk.top, walk.mass = walk.discount * drop, 1
    _walk(tree, work, &walk, x, through(tree.partial(y), across), tree.fitch_at(y), 1)
    _walk(tree, work, &walk, y, through(tree.partial(x), across), tree.fitch_at(x), 1)
    if walk.chosen < 0:
        return False

    cdef End near = walk.chosen, far = tree.back[near], facing
    cdef Node node = tree.node[near]
    while node != tree.node[end]:
        facing, tree.facing[node] = tree.facing[node], -1
        tree.keys[facing] ^= tree.keys[subtree]
        tree.keys[tree.back[facing]] ^= tree.keys[subtree]
        node = tree.node[tree.back[facing]]
    tree.facing[node] = -1
    tree.keys[near] ^= tree.keys[subtree]
    cdef BranchIndex freed = tree.branch[y], cut = tree.branch[near]
    cdef double length = tree.lengths[cut]
    tree.join(x, y, tree.branch[x])
    tree.set_length(tree.branch[x], merged)
    tree.join(near, tree.ring[end], freed)
    tree.join(far, tree.ring[tree.ring[end]], cut)
    tree.set_length(freed, walk.share * length)
    tree.set_length(cut, (1 - walk.share) * length)
    tree.turn_at_random(end, &work.stream)
    tree.log_likelihood = walk.log_likelihood
    return True
