# Pruning with one vector of branch lengths in each lane, following a Plan.
#
# With mix = (1 - exp(-4t/3)) / 4, JC69 sends (1 - 4 mix) p + mix sum(p) along a branch, where p
# is the product of the children's messages. With rescaling, each entry has a power of two beside
# it, `shadow` vectors further on. Scaling by powers of two is exact: both ways give the same bits.


cdef inline vec *entry(vec *entries, uint16_t term) noexcept nogil:
    return <vec *> (<char *> entries + <size_t> term * (sizeof(vec) // TERM_SCALE))


cdef struct Pruning:
    const Node *nodes
    const uint16_t *terms
    int root
    vec *mix  # for each branch
    vec *room
    Py_ssize_t shadow


cdef struct Cursor:
    const uint16_t *term
    vec *out
    vec *left
    vec *right
    vec *third
    Py_ssize_t shadow


cdef inline specialised combine(
    Cursor *at, int cells, vec mix, int size, bint rescale
) noexcept nogil:
    cdef vec keep = 1.0 - 4.0 * mix, a, b, c = splat(0), d = splat(0), total, shared, kept, power
    cdef const uint16_t *term = at.term
    cdef vec *out = at.out
    cdef vec *left = at.left
    cdef vec *right = at.right
    cdef Py_ssize_t shadow = at.shadow
    cdef int j
    for _ in range(cells):
        a = entry(left, term[0])[0] * entry(right, term[1])[0]
        b = entry(left, term[2])[0] * entry(right, term[3])[0]
        if size > 2:
            c = entry(left, term[4])[0] * entry(right, term[5])[0]
        if size > 3:
            d = entry(left, term[6])[0] * entry(right, term[7])[0]
        total = cell_sum(a, b, c, d, size)
        kept, shared = keep, mix * total
        if rescale:
            kept, shared = kept * normaliser(total), shared * normaliser(total)
            power = entry(left, term[0])[shadow] + entry(right, term[1])[shadow] + exponent(total)
            for j in range(size):
                out[shadow + j] = power
        out[0] = multiply_add(kept, a, shared)
        out[1] = multiply_add(kept, b, shared)
        if size > 2:
            out[2] = multiply_add(kept, c, shared)
        if size > 3:
            out[3] = multiply_add(kept, d, shared)
        term += 2 * size
        out += size
    at.term, at.out = term, out


cdef inline vec cell_sum(vec a, vec b, vec c, vec d, int size) noexcept nogil:
    if size == 2:
        return multiply_add(splat(3), b, a)
    if size == 3:
        return multiply_add(splat(2), c, a + b)
    return (a + b) + (c + d)


cdef inline vec root_term(const Cursor *at, const uint16_t *term) noexcept nogil:
    return entry(at.left, term[0])[0] * entry(at.right, term[1])[0] * entry(at.third, term[2])[0]


cdef inline specialised combine_root(
    Cursor *at, int cells, vec *powers, int size, bint rescale
) noexcept nogil:
    cdef const uint16_t *term = at.term
    cdef vec c = splat(0), d = splat(0), site
    for _ in range(cells):
        if size > 2:
            c = root_term(at, term + 7)
        if size > 3:
            d = root_term(at, term + 10)
        site = 0.25 * cell_sum(root_term(at, term + 1), root_term(at, term + 4), c, d, size)
        if rescale:
            powers[term[0]] = (
                entry(at.left, term[1])[at.shadow]
                + entry(at.right, term[2])[at.shadow]
                + entry(at.third, term[3])[at.shadow]
                + exponent(site)
            )
            site = site * normaliser(site)
        at.out[term[0]] = site
        term += 1 + 3 * size
    at.term = term


cdef inline vec *entries_of(vec *room, const Step *step, bint keep_all) noexcept nogil:
    return room + (step.kept_at if keep_all else step.stacked_at)


cdef inline Cursor cursor_at(
    const Pruning *tree, const Step *steps, int i, vec *room, bint keep_all
) noexcept nogil:
    cdef const Node *node = &tree.nodes[i]
    return Cursor(
        tree.terms + steps[i].first_term,
        entries_of(room, &steps[i], keep_all),
        entries_of(room, &steps[node.child[0]], keep_all),
        entries_of(room, &steps[node.child[1]], keep_all),
        entries_of(room, &steps[node.child[2]], keep_all),
        tree.shadow,
    )


cdef inline specialised prune(
    const Pruning *tree, const Step *steps, vec *sites, vec *powers, bint keep_all, bint rescale
) noexcept nogil:
    """Write one segment's site likelihoods, as `sites` times two to the `powers` if rescaled."""
    cdef Cursor at
    cdef vec mix
    cdef int i, j
    for i in range(tree.root):
        at = cursor_at(tree, steps, i, tree.room, keep_all)
        mix = tree.mix[tree.nodes[i].branch]
        if tree.nodes[i].children == 0:
            at.out[0], at.out[2], at.out[4] = 1.0 - 3.0 * mix, 1.0 - 2.0 * mix, 1.0 - mix
            at.out[1], at.out[3], at.out[5], at.out[6] = mix, 2.0 * mix, 3.0 * mix, splat(1)
            if rescale:
                for j in range(TIP_ENTRIES):
                    at.out[at.shadow + j] = splat(0)
        else:
            combine(&at, steps[i].cells[0], mix, 2, rescale)
            combine(&at, steps[i].cells[1], mix, 3, rescale)
            combine(&at, steps[i].cells[2], mix, 4, rescale)
    at = cursor_at(tree, steps, tree.root, tree.room, keep_all)
    at.out = sites
    combine_root(&at, steps[tree.root].cells[0], powers, 2, rescale)
    combine_root(&at, steps[tree.root].cells[1], powers, 3, rescale)
    combine_root(&at, steps[tree.root].cells[2], powers, 4, rescale)
