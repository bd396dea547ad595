# Tours of local moves round a tree.

cdef double INTERCHANGE_SHARE = 0.5
# How far down, in log density, a regraft looks on average. A deep look crosses valleys. It may
# cover the whole tree, so on a large one it is rarer.
cdef double USUAL_DEPTH = 4, GREAT_DEPTH = 30, GREAT_SHARE = 0.3, GREAT_TAXA = 30
# How often a move is still tried where the runs have found nothing to change.
cdef double FIRM_SHARE = 0.25


cdef void tour(
    Tree tree, Work *work, Subsplits known, double regraft_share, bint is_focused
) noexcept nogil:
    """Walk round the tree, as a pen would trace its outline, making moves on the way.

    The pen's place is part of the chain's state. A step permutes the places, and each move is
    reversible with the pen held still, so a fixed number of steps keeps the posterior. A focused
    tour makes moves only near the slow splits. Whether a move is tried depends only on what that
    move cannot change.
    """
    cdef uint64_t *stream = &work.stream
    cdef int _step, taxa = tree.taxa
    cdef double depth, great_share = min(GREAT_SHARE, GREAT_TAXA / taxa)
    cdef End end = <End> (uniform(stream) * tree.ends)
    cdef uint64_t subtree
    for _step in range(tree.ends):
        if end >= taxa:
            subtree = tree.keys[tree.back[end]]
            if uniform(stream) < regraft_share and _is_worth_a_try(
                _marks(tree, known, subtree),
                SAME_CHILDREN if has_first_tip(subtree) else SAME_SISTER, is_focused, stream,
            ):
                depth = GREAT_DEPTH if uniform(stream) < great_share else USUAL_DEPTH
                regraft(tree, work, end, depth)
            if tree.back[end] >= taxa and uniform(stream) < INTERCHANGE_SHARE and _is_worth_a_try(
                _marks_of_quartet(tree, known, end), IS_PRESENT, is_focused, stream
            ):
                interchange(tree, work, end)
        if (end < taxa or tree.back[end] >= taxa and coin(stream)) and (
            not is_focused or _marks(tree, known, tree.keys[end]) & IS_SLOW
        ):
            update_length(tree, work, end)
        end = tree.ring[tree.back[end]]


cdef inline bint _is_worth_a_try(
    int marks, int firm, bint is_focused, uint64_t *stream
) noexcept nogil:
    if is_focused:
        return marks & IS_SLOW
    return not marks & firm or uniform(stream) < FIRM_SHARE


cdef inline int _marks(Tree tree, Subsplits known, uint64_t side) noexcept nogil:
    return known.marks_of(tree.clade(side)) if known is not None else 0


cdef inline int _marks_of_quartet(Tree tree, Subsplits known, End end) noexcept nogil:
    """Those of all three ways to resolve an inner branch."""
    cdef uint64_t one = tree.keys[tree.left(end)]
    return (
        _marks(tree, known, tree.keys[end])
        | _marks(tree, known, one ^ tree.keys[tree.left(tree.back[end])])
        | _marks(tree, known, one ^ tree.keys[tree.right(tree.back[end])])
    )
