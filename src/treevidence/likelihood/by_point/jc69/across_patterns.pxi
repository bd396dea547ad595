# One vector of branch lengths with a site pattern in each lane, for the Hessian's diagonal,
# which site repeats cannot give: it needs the square of each pattern's own derivative.
#
# A site's likelihood L is linear in exp(-4t/3), so L'' = -4/3 L', and with g = L'/L the second
# derivative of log L is -4/3 g - g^2.


cdef struct Message:
    vec a, c, g, t


cdef struct Passing:
    Message message
    Message adjoint
    vec total  # of the message
    vec factor  # by which the message was rescaled
    vec slope  # sums over patterns: of g
    vec square  # and of g^2


cdef inline Message times(const Message *x, const Message *y) noexcept nogil:
    return Message(x.a * y.a, x.c * y.c, x.g * y.g, x.t * y.t)


cdef inline Message affine(const Message *x, vec factor, vec shift) noexcept nogil:
    return Message(
        factor * x.a + shift, factor * x.c + shift, factor * x.g + shift, factor * x.t + shift
    )


cdef inline vec message_sum(const Message *x) noexcept nogil:
    return (x.a + x.c) + (x.g + x.t)


cdef vec pass_patterns(
    const Node *nodes, int root, const double *mixes, const uint8_t *states, Py_ssize_t stride,
    vec weights, Passing *work,
) noexcept nogil:
    """Add these patterns to each node's sums, and return their weighted log likelihoods."""
    cdef const Node *node
    cdef const uint8_t *tip
    cdef Message product, above
    cdef vec total, factor, power = splat(0), slope
    cdef double mix
    cdef int i
    for i in range(root):
        node = &nodes[i]
        mix = mixes[node.branch]
        if node.children == 0:
            tip = states + node.branch * stride
            product = Message(allows(tip, 0), allows(tip, 1), allows(tip, 2), allows(tip, 3))
            total, factor = message_sum(&product), splat(1)
        else:
            product = times(&work[node.child[0]].message, &work[node.child[1]].message)
            total = message_sum(&product)
            factor = normaliser(total)
            power += exponent(total)
            total = total * factor
        work[i].message = affine(&product, (1.0 - 4.0 * mix) * factor, mix * total)
        work[i].total, work[i].factor = total, factor

    node = &nodes[root]
    product = times(&work[node.child[0]].message, &work[node.child[1]].message)
    above = times(&product, &work[node.child[2]].message)
    cdef vec site = message_sum(&above)
    work[node.child[2]].adjoint = affine(&product, splat(1) / site, splat(0))
    above = affine(&work[node.child[2]].message, splat(1) / site, splat(0))
    for i in range(root, -1, -1):
        node = &nodes[i]
        if i < root:
            total = message_sum(&work[i].adjoint)
            slope = (1.0 / 3.0) * (total * work[i].total - 4.0)
            work[i].slope += weights * slope
            work[i].square += weights * slope * slope
            if node.children == 0:
                continue
            mix, factor = mixes[node.branch], work[i].factor
            above = affine(&work[i].adjoint, (1.0 - 4.0 * mix) * factor, mix * factor * total)
        work[node.child[0]].adjoint = times(&above, &work[node.child[1]].message)
        work[node.child[1]].adjoint = times(&above, &work[node.child[0]].message)
    return weights * (log_or_minus_infinity(0.25 * site) + M_LN2 * power)
