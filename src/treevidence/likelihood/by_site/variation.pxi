# The chance that a character is not constant, without subtracting from 1.
#
# Each lane is a state s. For each state of a node, `same` is the chance that all tips below it have
# s, and `other` is the complement. At a join, other = other1 + same1 * other2, with no cancelling.


cdef struct Constancy:
    row same[MOST_STATES]
    row other[MOST_STATES]


cdef double chance_of_variation(Pruning pruning, const Strip *strip) noexcept nogil:
    """Or rather, of being constant at none of the states that are ruled out.

    The pruning's matrices must be those of this strip.
    """
    cdef const States *states = strip.states
    cdef const real *frequencies = pruning.process.basis(strip).frequencies
    cdef const int *top = pruning.children + 3 * pruning.root
    cdef unsigned ruled_out = pruning.sites.spans[strip.part].ruled_out
    cdef Constancy one, other
    cdef Join join
    cdef double chance = 0
    cdef int i, x, s, own, first = 0
    while first < states.count:
        for i in range(pruning.join_count):
            join = pruning.joins[i]
            _send_constancy(pruning, states, join.one, join.slot, first, &one)
            _send_constancy(pruning, states, join.other, join.slot + 1, first, &other)
            _join_constancy(states, &one, &other, <Constancy *> pruning.slot(join.slot))
        _send_constancy(pruning, states, top[0], 0, first, &one)
        for i in range(1, 3):
            _send_constancy(pruning, states, top[i], i, first, &other)
            _join_constancy(states, &one, &other, &one)
        for x in range(states.count):
            # Only a binary character can be constant at x, and then the other state stands in.
            own = x if ruled_out >> x & 1 else x ^ 1
            for s in range(first, min(first + WIDTH, states.count)):
                if s == own:
                    chance += frequencies[x] * (<real *> &one.other[x])[s - first]
                elif ruled_out >> s & 1:
                    chance -= frequencies[x] * (<real *> &one.same[x])[s - first]
        first += WIDTH
    return chance


cdef void _send_constancy(
    Pruning pruning, const States *states, int node, int slot, int first, Constancy *out
) noexcept nogil:
    """Up the branch above a node, for the states from `first` on."""
    cdef Constancy tip
    cdef const Constancy *below = <Constancy *> pruning.slot(slot)
    cdef int x
    if node < pruning.sites.taxa:
        below = &tip
        for x in range(states.count):
            tip.same[x] = (<const row *> (states.identity + x * states.stride + first))[0]
            tip.other[x] = filled(1) - tip.same[x]
    evolve_states(states, out.same, below.same, pruning.matrix(node))
    evolve_states(states, out.other, below.other, pruning.matrix(node))


cdef inline void _join_constancy(
    const States *states, const Constancy *one, const Constancy *other, Constancy *out
) noexcept nogil:
    cdef int x
    for x in range(states.count):
        out.other[x] = one.other[x] + one.same[x] * other.other[x]
        out.same[x] = one.same[x] * other.same[x]
