# Pruning for one category of rates, following a Schedule, with a point in each lane.
#
# With rescaling, each message has a power of two beside it. Scaling by powers of two is exact.

cdef enum:
    LONG_RUN = 8

cdef double NO_POWER = -1e9  # that of a likelihood of zero


cdef struct Pruning:
    const Node *nodes
    int root
    const vec *lengths
    vec *decays  # three for each branch
    LaneMatrix *matrices  # for each branch, as is the next
    LaneMatrix *matrix_slopes
    Quad *messages
    vec *powers
    Quad *adjoints
    vec *sites  # each pattern's likelihood, summed over the categories so far
    vec *site_powers


cdef inline vec bounded_power_of_two(vec n) noexcept nogil:
    return power_of_two(vmin(vmax(n, splat(-1000)), splat(1000)))


cdef void set_decays(const Pruning *tree, const Eigensystem *system, vec rate) noexcept nogil:
    cdef int branch, k
    cdef vec speed
    for k in range(3):
        speed = system.eigenvalue[k] * rate
        for branch in range(tree.root):
            tree.decays[3 * branch + k] = vexpm1(speed * tree.lengths[branch])


cdef inline specialised prune(
    const Pruning *tree, const Eigensystem *system, const Steps *steps, const Cell *cells,
    const Quad *weights, bint rescale,
) noexcept nogil:
    """Compute the messages and, unless the root's `weights` are NULL, add to the sites."""
    cdef const Visit *visit
    cdef LaneMatrix *matrix
    cdef int i
    for i in range(steps.visit_count):
        visit = &steps.visits[i]
        if visit.node == tree.root:
            if weights != NULL:
                add_sites(tree, visit, cells, weights[0], rescale)
        elif tree.nodes[visit.node].children == 0:
            prune_tip(tree, system, visit, cells, rescale)
        else:
            matrix = tree.matrices + tree.nodes[visit.node].branch
            if not visit.done:
                transition(system, tree.decays + 3 * tree.nodes[visit.node].branch, matrix)
            prune_inner(tree, matrix, cells + visit.start, cells + visit.stop, rescale)


cdef inline specialised prune_tip(
    const Pruning *tree, const Eigensystem *system, const Visit *visit, const Cell *cells,
    bint rescale,
) noexcept nogil:
    cdef const Cell *bases = cells + visit.start
    cdef Quad *messages = tree.messages
    cdef LaneMatrix matrix
    cdef Quad total
    cdef int c, x
    transition(system, tree.decays + 3 * tree.nodes[visit.node].branch, &matrix)
    messages[bases[0].out], messages[bases[1].out] = matrix.a, matrix.c
    messages[bases[2].out], messages[bases[3].out] = matrix.g, matrix.t
    for c in range(visit.start + 4, visit.stop):
        total = all_equal(0)
        for x in range(4):
            if cells[c].left >> x & 1:
                total = plus(total, messages[bases[x].out])
        messages[cells[c].out] = total
    if rescale:
        for c in range(visit.start, visit.stop):
            tree.powers[cells[c].out] = splat(0)


cdef inline specialised prune_inner(
    const Pruning *tree, const LaneMatrix *stored, const Cell *cell, const Cell *end, bint rescale
) noexcept nogil:
    cdef Quad *messages = tree.messages
    cdef vec *powers = tree.powers
    cdef LaneMatrix matrix
    cdef Quad product
    cdef vec total
    while cell < end:
        if not rescale and starts_run(cell, end):
            cell = prune_run(messages, stored, cell, end)
            continue
        matrix = stored[0]
        while cell < end and (rescale or not starts_run(cell, end)):
            product = times(messages[cell.left], messages[cell.right])
            if rescale:
                total = ((product.a + product.c) + (product.g + product.t)) + 1e-300
                powers[cell.out] = powers[cell.left] + powers[cell.right] + exponent(total)
                product = scaled(product, normaliser(total))
            messages[cell.out] = send(matrix, product)
            cell += 1


cdef inline bint starts_run(const Cell *cell, const Cell *end) noexcept nogil:
    return cell + LONG_RUN <= end and cell[LONG_RUN - 1].right == cell.right


cdef inline const Cell *prune_run(
    Quad *messages, const LaneMatrix *matrix, const Cell *cell, const Cell *end
) noexcept nogil:
    """Cells with the same right child, whose message is multiplied into the matrix once."""
    cdef int shared = cell.right
    cdef Quad right = messages[shared]
    cdef LaneMatrix both
    both.a, both.c = scaled(matrix.a, right.a), scaled(matrix.c, right.c)
    both.g, both.t = scaled(matrix.g, right.g), scaled(matrix.t, right.t)
    while cell < end and cell.right == shared:
        messages[cell.out] = send(both, messages[cell.left])
        cell += 1
    return cell


cdef inline Quad send(LaneMatrix matrix, Quad product) noexcept nogil:
    cdef Quad half = plus_scaled(scaled(matrix.a, product.a), matrix.c, product.c)
    return plus_scaled(plus_scaled(half, matrix.g, product.g), matrix.t, product.t)


cdef inline specialised add_sites(
    const Pruning *tree, const Visit *visit, const Cell *cells, Quad weights, bint rescale
) noexcept nogil:
    """Join the root's three messages. `weights` are the frequencies times the category's share."""
    cdef const Quad *messages = tree.messages
    cdef vec *sites = tree.sites
    cdef vec site, power, top
    cdef int p
    cells += visit.start - visit.done
    for p in range(visit.done, visit.done + visit.stop - visit.start):
        site = dot(
            times(messages[cells[p].left], messages[cells[p].right]),
            times(messages[cells[p].out], weights),
        )
        if rescale:
            power = where_less(
                splat(0), site, root_power(tree, &cells[p]) + exponent(site), splat(NO_POWER)
            )
            top = vmax(power, tree.site_powers[p])
            sites[p] *= bounded_power_of_two(tree.site_powers[p] - top)
            site *= normaliser(site) * bounded_power_of_two(power - top)
            tree.site_powers[p] = top
        sites[p] += site


cdef inline vec root_power(const Pruning *tree, const Cell *cell) noexcept nogil:
    return tree.powers[cell.left] + tree.powers[cell.right] + tree.powers[cell.out]
