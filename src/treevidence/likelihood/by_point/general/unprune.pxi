# The gradient, by running a Schedule backwards over messages that were all kept.
#
# A message's adjoint is the derivative of the log likelihood with respect to it. Adjoints use
# the reused places, and each is cleared as it is read, so that all are zero between passes.
#
# In the basis of the eigenvectors, a change dQ of the rate matrix changes the transition matrix
# by dQ[k, l] * (exp(e[k] t) - exp(e[l] t)) / (e[k] - e[l]), entry by entry.


cdef struct Slopes:
    vec *lengths
    vec rate  # of this category
    vec eigenbasis[4][3]  # of dQ; its first column is zero, since rows of Q sum to zero
    vec root[4]  # of the frequencies, as the root and the invariant sites use them


cdef inline specialised unprune_root(
    const Pruning *tree, const Steps *steps, const Visit *visit, const double *counts,
    Quad frequencies, vec share, Slopes *slopes, bint rescale,
) noexcept nogil:
    cdef const Cell *kept = steps.kept + visit.start - visit.done
    cdef const Cell *reused = steps.reused + visit.start - visit.done
    cdef Quad *adjoints = tree.adjoints
    cdef Quad left, right, third, both, weights, gathered = all_equal(0)
    cdef vec factor
    cdef int p
    for p in range(visit.done, visit.done + visit.stop - visit.start):
        left, right = tree.messages[kept[p].left], tree.messages[kept[p].right]
        third, both = tree.messages[kept[p].out], times(left, right)
        factor = (counts[p] * share) / tree.sites[p]
        if rescale:
            factor *= where_less(
                splat(0), dot(both, third),
                bounded_power_of_two(root_power(tree, &kept[p]) - tree.site_powers[p]), splat(0),
            )
        else:
            factor *= power_of_two(-tree.site_powers[p])
        gathered = plus_scaled(gathered, times(both, third), factor)
        weights = scaled(frequencies, factor)
        third = times(third, weights)
        adjoints[reused[p].left] = plus(adjoints[reused[p].left], times(right, third))
        adjoints[reused[p].right] = plus(adjoints[reused[p].right], times(left, third))
        adjoints[reused[p].out] = plus(adjoints[reused[p].out], times(both, weights))
    (<Quad *> slopes.root)[0] = plus((<Quad *> slopes.root)[0], gathered)


cdef inline specialised unprune(
    const Pruning *tree, const Eigensystem *system, const Steps *steps, const double *counts,
    vec share, vec rate, Slopes *slopes, bint rescale,
) noexcept nogil:
    """For one category, which has this share of the sites and this rate."""
    cdef Quad frequencies = (<Quad *> system.frequency)[0]
    cdef const Visit *visit
    cdef LaneMatrix tip
    cdef int i, branch
    for i in range(steps.visit_count - 1, -1, -1):
        visit = &steps.visits[i]
        branch = tree.nodes[visit.node].branch
        if visit.node == tree.root:
            unprune_root(tree, steps, visit, counts, frequencies, share, slopes, rescale)
        elif tree.nodes[visit.node].children == 0:
            tip_slope(tree.adjoints, steps.reused, visit.start, visit.stop, &tip)
            add_branch(tree, system, branch, rate, &tip, slopes)
        else:
            unprune_inner(tree, steps, visit, branch, rescale)
            if not visit.done:
                add_branch(tree, system, branch, rate, &tree.matrix_slopes[branch], slopes)
                memset(&tree.matrix_slopes[branch], 0, sizeof(LaneMatrix))
    tree.adjoints[ALL_ONES] = all_equal(0)


cdef inline specialised unprune_inner(
    const Pruning *tree, const Steps *steps, const Visit *visit, int branch, bint rescale
) noexcept nogil:
    cdef const Quad *messages = tree.messages
    cdef Quad *adjoints = tree.adjoints
    cdef const LaneMatrix *matrix = tree.matrices + branch
    cdef LaneMatrix slope = tree.matrix_slopes[branch]
    cdef const Cell *kept
    cdef const Cell *reused
    cdef Quad left, right, product, adjoint
    cdef int c
    for c in range(visit.stop - 1, visit.start - 1, -1):
        kept, reused = &steps.kept[c], &steps.reused[c]
        adjoint = adjoints[reused.out]
        adjoints[reused.out] = all_equal(0)
        if rescale:
            adjoint = scaled(adjoint, power_of_two(
                tree.powers[kept.left] + tree.powers[kept.right] - tree.powers[kept.out]
            ))
        left, right = messages[kept.left], messages[kept.right]
        product = times(left, right)
        slope.a = plus_scaled(slope.a, adjoint, product.a)
        slope.c = plus_scaled(slope.c, adjoint, product.c)
        slope.g = plus_scaled(slope.g, adjoint, product.g)
        slope.t = plus_scaled(slope.t, adjoint, product.t)
        adjoint = Quad(
            dot(matrix.a, adjoint), dot(matrix.c, adjoint),
            dot(matrix.g, adjoint), dot(matrix.t, adjoint),
        )
        adjoints[reused.left] = plus(adjoints[reused.left], times(adjoint, right))
        adjoints[reused.right] = plus(adjoints[reused.right], times(adjoint, left))
    tree.matrix_slopes[branch] = slope


cdef void tip_slope(
    Quad *adjoints, const Cell *cells, int first, int end, LaneMatrix *slope
) noexcept nogil:
    cdef Quad *columns = <Quad *> slope
    cdef int c, x
    for c in range(first, end):
        if c < first + 4:
            columns[c - first] = adjoints[cells[c].out]
        else:
            for x in range(4):
                if cells[c].left >> x & 1:
                    columns[x] = plus(columns[x], adjoints[cells[c].out])
        adjoints[cells[c].out] = all_equal(0)


cdef void add_branch(
    const Pruning *tree, const Eigensystem *system, int branch, vec rate, const LaneMatrix *slope,
    Slopes *slopes,
) noexcept nogil:
    """Pass the derivatives in one transition matrix on to the time and the rate matrix."""
    cdef const vec *decays = tree.decays + 3 * branch
    cdef const vec *pi = &system.frequency[0]
    cdef vec time = rate * tree.lengths[branch], in_time = splat(0), gap, entry
    cdef vec[3][3] quotient
    cdef Quad[3] vectors
    cdef Quad column
    cdef int k, j
    for k in range(3):
        vectors[k] = Quad(
            system.vector[0][k], system.vector[1][k], system.vector[2][k], system.vector[3][k]
        )
        quotient[k][k] = time * (1.0 + decays[k])
        for j in range(k):
            gap = -absolute(system.eigenvalue[k] - system.eigenvalue[j]) - 1e-100
            quotient[k][j] = quotient[j][k] = (
                (1.0 + vmax(decays[k], decays[j])) * vexpm1(gap * time) / gap
            )
    for j in range(3):
        column = scaled(slope.a, pi[0] * vectors[j].a)
        column = plus_scaled(column, slope.c, pi[1] * vectors[j].c)
        column = plus_scaled(column, slope.g, pi[2] * vectors[j].g)
        column = plus_scaled(column, slope.t, pi[3] * vectors[j].t)
        slopes.eigenbasis[0][j] += (
            ((column.a + column.c) + (column.g + column.t)) * (decays[j] / system.eigenvalue[j])
        )
        for k in range(3):
            entry = dot(vectors[k], column)
            slopes.eigenbasis[k + 1][j] += entry * quotient[k][j]
            if k == j:
                in_time += entry * system.eigenvalue[k] * (1.0 + decays[k])
    slopes.lengths[branch] += in_time * rate
    slopes.rate += in_time * tree.lengths[branch]


cdef void undecompose(
    const Eigensystem *system, const Slopes *slopes, const vec *weights, vec *in_rates,
    vec *in_weights,
) noexcept nogil:
    """The derivatives in the arguments of `decompose`."""
    cdef const vec *pi = &system.frequency[0]
    cdef vec[4][4] in_matrix
    cdef vec[4] in_pi
    cdef vec row, forth, back, stretch = splat(0), mean = splat(0)
    cdef int x, y, k, j, pair
    memset(in_matrix, 0, sizeof(in_matrix))
    for x in range(4):
        in_pi[x] = slopes.root[x]
        for j in range(3):
            row = slopes.eigenbasis[0][j]
            for k in range(3):
                row += system.vector[x][k] * slopes.eigenbasis[k + 1][j]
            for y in range(4):
                in_matrix[x][y] += pi[x] * row * (system.vector[y][j] - system.vector[x][j])
    for pair in range(6):
        x, y = FROM[pair], TO[pair]
        stretch += system.exchange[pair] * (in_matrix[x][y] * pi[y] + in_matrix[y][x] * pi[x])
    # The matrix is scaled to one substitution a site, which takes `stretch` out again.
    for pair in range(6):
        x, y = FROM[pair], TO[pair]
        forth, back = in_matrix[x][y] - stretch * pi[x], in_matrix[y][x] - stretch * pi[y]
        in_rates[pair] = system.scale * (forth * pi[y] + back * pi[x])
        in_pi[y] += system.exchange[pair] * (forth - stretch * pi[x])
        in_pi[x] += system.exchange[pair] * (back - stretch * pi[y])
    for x in range(4):
        mean += pi[x] * in_pi[x]
    for x in range(4):
        in_weights[x] = (in_pi[x] - mean) / ((weights[0] + weights[1]) + (weights[2] + weights[3]))
