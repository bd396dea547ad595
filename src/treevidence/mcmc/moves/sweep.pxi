# One sweep of local moves over a whole tree.

cdef double INTERCHANGE_SHARE = 0.75
# How far down, in log density, a regraft looks on average. A rare deep look crosses valleys.
cdef double USUAL_DEPTH = 4, GREAT_DEPTH = 14, GREAT_SHARE = 0.1


cdef void sweep_tree(Tree tree, Work *work, State *state, double regraft_share) noexcept nogil:
    """Walk round the tree, as a pen would trace its outline, making moves on the way.

    The pen's place is part of the chain's state. A step permutes the places, and each move is
    reversible with the pen held still, so a fixed number of steps keeps the posterior.
    """
    cdef uint64_t *stream = &work.stream
    cdef int _step, taxa = tree.taxa
    cdef End end
    cdef double depth
    tree.load(state.parents, state.point)
    for end in range(taxa - 2):
        tree.turn_at_random(taxa + 3 * end, stream)
    tree.evaluate(work.scratch)
    end = <int> (uniform(stream) * tree.ends)
    for _step in range(tree.ends):
        if end < taxa:
            update_length(tree, work, end)
        else:
            if uniform(stream) < regraft_share:
                depth = GREAT_DEPTH if uniform(stream) < GREAT_SHARE else USUAL_DEPTH
                regraft(tree, work, end, depth)
            if tree.back[end] >= taxa:
                if uniform(stream) < INTERCHANGE_SHARE:
                    interchange(tree, work, end)
                if coin(stream):
                    update_length(tree, work, end)
        end = tree.ring[tree.back[end]]
    tree.store(state.parents, state.point)
    state.log_likelihood, state.log_prior = tree.log_likelihood, tree.target.log_prior(state.point)
