# Pruning for one category of rates, following a Schedule, with a point in each lane.
#
# With rescaling, each message has a power of two beside it. Scaling by powers of two is exact.

cdef double NO_POWER = -1e9  # that of a likelihood of zero


cdef struct Pruning:
    const Node *nodes
    int root
    const vec *lengths
    vec *decays  # three for each branch
    Quad *messages
    vec *powers
    Quad *adjoints
    vec *sites  # each pattern's likelihood, summed over the categories so far
    vec *site_powers


cdef inline vec bounded_power_of_two(vec n) noexcept nogil:
    return power_of_two(vmin(vmax(n, splat(-1000)), splat(1000)))


cdef void set_decays(const Pruning *tree, const Process *process, vec rate) noexcept nogil:
    cdef int branch, k
    cdef vec speed
    for k in range(3):
        speed = process.eigenvalue[k] * rate
        for branch in range(tree.root):
            tree.decays[3 * branch + k] = vexpm1(speed * tree.lengths[branch])


cdef inline specialised prune(
    const Pruning *tree, const Process *process, const int *first, const Cell *cells, bint rescale
) noexcept nogil:
    """Compute the messages of all nodes but the root."""
    cdef Quad *messages = tree.messages
    cdef vec *powers = tree.powers
    cdef const Cell *cell
    cdef const Cell *end
    cdef Matrix matrix
    cdef Quad product, message
    cdef vec total
    cdef int i, x
    for i in range(tree.root):
        transition(process, tree.decays + 3 * tree.nodes[i].branch, &matrix)
        cell, end = cells + first[i], cells + first[i + 1]
        if tree.nodes[i].children == 0:
            messages[cell[0].out], messages[cell[1].out] = matrix.a, matrix.c
            messages[cell[2].out], messages[cell[3].out] = matrix.g, matrix.t
            fill_ambiguous(messages, cell, end)
            if rescale:
                for x in range(end - cell):
                    powers[cell[x].out] = splat(0)
            continue
        while cell < end:
            product = times(messages[cell.left], messages[cell.right])
            if rescale:
                total = ((product.a + product.c) + (product.g + product.t)) + 1e-300
                powers[cell.out] = powers[cell.left] + powers[cell.right] + exponent(total)
                product = scaled(product, normaliser(total))
            message = plus_scaled(scaled(matrix.a, product.a), matrix.c, product.c)
            message = plus_scaled(message, matrix.g, product.g)
            messages[cell.out] = plus_scaled(message, matrix.t, product.t)
            cell += 1


cdef inline void fill_ambiguous(Quad *messages, const Cell *bases, const Cell *end) noexcept nogil:
    cdef const Cell *cell = bases + 4
    cdef Quad total
    cdef int x
    while cell < end:
        total = all_equal(0)
        for x in range(4):
            if cell.left >> x & 1:
                total = plus(total, messages[bases[x].out])
        messages[cell.out] = total
        cell += 1


cdef inline specialised add_category(
    const Pruning *tree, const Cell *cells, int patterns, Quad weights, bint rescale
) noexcept nogil:
    """Join the root's three messages. `weights` are the frequencies times the category's share."""
    cdef const Quad *messages = tree.messages
    cdef vec *sites = tree.sites
    cdef vec site, power, top
    cdef int p
    for p in range(patterns):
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
