# The gradient, by running a Plan backwards over the messages that `prune` has kept.
#
# An entry's adjoint is the derivative of the log likelihood with respect to it. A message m moves
# as dm/dt = -4/3 (m - sum(m) / 4), and adjoints times entries add up to the number of sites at
# every node. So a branch's derivative needs only its `flow`: sum(adjoints) * sum(m), over cells.


cdef inline void pass_down(
    const Cursor *at, const Cursor *adjoint, const uint16_t *term, vec share
) noexcept nogil:
    entry(adjoint.left, term[0])[0] += share * entry(at.right, term[1])[0]
    entry(adjoint.right, term[1])[0] += share * entry(at.left, term[0])[0]


cdef inline specialised uncombine(
    Cursor *at, Cursor *adjoint, int cells, vec mix, vec *flow, int size, bint rescale
) noexcept nogil:
    cdef vec keep = 1.0 - 4.0 * mix, total, kept, shared, factor, gathered = flow[0]
    cdef Cursor here = at[0], back = adjoint[0]
    cdef int j
    for _ in range(cells):
        total = back.out[0] + back.out[1]
        for j in range(2, size):
            total += back.out[j]
        gathered += total * cell_sum(
            here.out[0], here.out[1], here.out[min(2, size - 1)], here.out[size - 1], size
        )
        kept, shared = keep, mix * total
        if rescale:
            factor = power_of_two(
                entry(here.left, here.term[0])[here.shadow]
                + entry(here.right, here.term[1])[here.shadow]
                - here.out[here.shadow]
            )
            kept, shared = kept * factor, shared * factor
        pass_down(&here, &back, here.term, kept * back.out[0] + shared)
        if size > 2:
            pass_down(&here, &back, here.term + 2, kept * back.out[1] + shared)
        if size > 3:
            pass_down(&here, &back, here.term + 4, kept * back.out[2] + shared)
        pass_down(
            &here, &back, here.term + 2 * size - 2,
            kept * back.out[size - 1] + <double> (5 - size) * shared,
        )
        here.term += 2 * size
        here.out += size
        back.out += size
    at[0], adjoint[0], flow[0] = here, back, gathered


cdef inline specialised uncombine_root(
    Cursor *at, const Cursor *adjoint, int cells, const double *weights, int size
) noexcept nogil:
    cdef const uint16_t *term = at.term
    cdef vec share, c = splat(0), d = splat(0), counted, left, right, third
    cdef int j
    for _ in range(cells):
        if size > 2:
            c = root_term(at, term + 7)
        if size > 3:
            d = root_term(at, term + 10)
        share = splat(weights[term[0]]) / cell_sum(
            root_term(at, term + 1), root_term(at, term + 4), c, d, size
        )
        term += 1
        for j in range(size):
            counted = share * <double> (5 - size if j == size - 1 else 1)
            left, right = entry(at.left, term[0])[0], entry(at.right, term[1])[0]
            third = counted * entry(at.third, term[2])[0]
            entry(adjoint.left, term[0])[0] += right * third
            entry(adjoint.right, term[1])[0] += left * third
            entry(adjoint.third, term[2])[0] += left * right * counted
            term += 3
    at.term = term


cdef inline specialised unprune(
    const Pruning *tree, const Step *steps, const double *weights, vec *adjoints, vec *flows,
    bint rescale,
) noexcept nogil:
    """Add one segment's flow to that of each branch."""
    cdef Cursor at, back
    cdef const Node *node
    cdef const Step *child
    cdef vec *flow
    cdef int i, c
    for i in range(tree.root, -1, -1):
        node = &tree.nodes[i]
        at = cursor_at(tree, steps, i, tree.room, True)
        back = cursor_at(tree, steps, i, adjoints, False)
        flow = &flows[node.branch]
        for c in range(node.children):
            child = &steps[node.child[c]]
            memset(adjoints + child.stacked_at, 0, child.entries * sizeof(vec))
        if node.children == 3:
            uncombine_root(&at, &back, steps[i].cells[0], weights, 2)
            uncombine_root(&at, &back, steps[i].cells[1], weights, 3)
            uncombine_root(&at, &back, steps[i].cells[2], weights, 4)
        elif node.children == 2:
            uncombine(&at, &back, steps[i].cells[0], tree.mix[node.branch], flow, 2, rescale)
            uncombine(&at, &back, steps[i].cells[1], tree.mix[node.branch], flow, 3, rescale)
            uncombine(&at, &back, steps[i].cells[2], tree.mix[node.branch], flow, 4, rescale)
        else:
            for c in range(TIP_ENTRIES):
                flow[0] += <double> (c // 2 + 1) * back.out[c]
