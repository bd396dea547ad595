# Operations on whole partial likelihoods. Each has a loop for JC69, and one for any model.
# Call them between `flush_subnormals` and `restore_subnormals`.


cdef struct Side:
    # A partial as seen through a branch.
    const Partial *partial
    const Transition *matrices


cdef inline Side through(const Partial *partial, const Transition *matrices) noexcept nogil:
    cdef Side side
    side.partial, side.matrices = partial, matrices
    return side


cdef struct Cursor:
    # Walks over one subset of a Side.
    const Bases *block
    const Transition *matrices
    int stride, step  # from block to block, and from category to category


cdef inline Cursor cursor(Side side, const Span *span) noexcept nogil:
    cdef Cursor at
    at.matrices = side.matrices + span.first_matrix
    if side.partial.is_tip:
        at.block, at.stride, at.step = side.partial.data + span.first_block, 1, 0
    else:
        at.block, at.stride, at.step = side.partial.data + span.offset, span.categories, 1
    return at


cdef extern from * nogil:
    """
    #define held(at, b, c) ((at).block[(b) * (at).stride + (c) * (at).step])
    #define seen(at, b, c) evolved(held(at, b, c), (at).matrices + (c))
    #define seen_evenly(data, b, p) evolved_evenly((data)[b], filled((p)[0]), filled((p)[1]))
    """
    Bases held(Cursor at, int block, int category)
    Bases seen(Cursor at, int block, int category)
    Bases seen_evenly(const Bases *data, int block, const real *numbers)


cdef void combine(Sites sites, Partial *out, Side one, Side other) noexcept nogil:
    """The partial of the node at which two branches meet. `out` must not be either's own."""
    cdef row twos = filled(0), top, factor
    cdef const row *weights = sites.weights
    cdef Bases *to = out.data
    cdef Bases product
    cdef const Bases *first = one.partial.data
    cdef const Bases *second = other.partial.data
    cdef real p[2]
    cdef real q[2]
    cdef Span span
    cdef Cursor x, y
    cdef int subset, b, c
    if sites.is_fast:
        p[0], p[1] = one.matrices.entries[0], one.matrices.entries[1]
        q[0], q[1] = other.matrices.entries[0], other.matrices.entries[1]
        for b in range(sites.blocks):
            product = times(seen_evenly(first, b, p), seen_evenly(second, b, q))
            to[b] = scaled(product, rescaling(peak(product), weights[b], &twos))
    else:
        for subset in range(sites.subsets):
            span = sites.spans[subset]
            x, y = cursor(one, &span), cursor(other, &span)
            for b in range(span.blocks):
                top = filled(0)
                for c in range(span.moving):
                    product = times(seen(x, b, c), seen(y, b, c))
                    to[c], top = product, larger(top, peak(product))
                if span.categories > span.moving:
                    product = times(held(x, b, span.moving), held(y, b, span.moving))
                    to[span.moving], top = product, larger(top, peak(product))
                factor = rescaling(top, weights[span.first_block + b], &twos)
                for c in range(span.categories):
                    to[c] = scaled(to[c], factor)
                to += span.categories
    out.log_scale = one.partial.log_scale + other.partial.log_scale + M_LN2 * row_sum(twos)


cdef void propagate(Sites sites, Partial *out, Side side) noexcept nogil:
    """The partial at the other end of a branch."""
    cdef Bases *to = out.data
    cdef Span span
    cdef Cursor x
    cdef int subset, b, c
    out.log_scale = side.partial.log_scale
    if sites.is_fast:
        for b in range(sites.blocks):
            to[b] = seen_evenly(side.partial.data, b, side.matrices.entries)
        return
    for subset in range(sites.subsets):
        span = sites.spans[subset]
        x = cursor(side, &span)
        for b in range(span.blocks):
            for c in range(span.moving):
                to[c] = seen(x, b, c)
            if span.categories > span.moving:
                to[span.moving] = held(x, b, span.moving)
            to += span.categories


cdef double tripod(Process process, Side one, Side other, const Partial *third) noexcept nogil:
    """The log likelihood of the tree in which two branches meet at the node of `third`."""
    cdef LogSum logs = no_logs()
    cdef row site
    cdef const row *weights = process.sites.weights
    cdef const Bases *first = one.partial.data
    cdef const Bases *second = other.partial.data
    cdef const Spectrum *spectrum
    cdef Bases product
    cdef Span span
    cdef Cursor x, y, z
    cdef int subset, b, c
    if process.sites.is_fast:
        for b in range(process.sites.blocks):
            product = times(
                seen_evenly(first, b, one.matrices.entries),
                seen_evenly(second, b, other.matrices.entries),
            )
            add_log(&logs, dot(product, third.data[b]) * filled(0.25), weights[b])
    else:
        for subset in range(process.sites.subsets):
            span, spectrum = process.sites.spans[subset], &process.spectra[subset]
            x, y = cursor(one, &span), cursor(other, &span)
            z = cursor(through(third, one.matrices), &span)
            for b in range(span.blocks):
                site = filled(0)
                for c in range(span.moving):
                    product = times(seen(x, b, c), seen(y, b, c))
                    site += mixed(times(product, held(z, b, c)), spectrum.moving)
                if span.categories > span.moving:
                    c = span.moving
                    product = times(held(x, b, c), held(y, b, c))
                    site += mixed(times(product, held(z, b, c)), spectrum.invariant)
                add_log(&logs, site, weights[span.first_block + b])
    return log_total(logs) + one.partial.log_scale + other.partial.log_scale + third.log_scale
