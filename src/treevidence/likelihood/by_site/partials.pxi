# Operations on whole partial likelihoods. Call them between `flush_subnormals` and
# `restore_subnormals`.
#
# A log likelihood is found in two steps. The first gives each cell its sites' likelihoods, and
# takes their logs at once if the strip stands alone. `log_of_mixtures` then sees to the others.


cdef struct Side:
    # A partial as seen through a branch.
    const Partial *partial
    const Transition *matrices


cdef inline Side through(const Partial *partial, const Transition *matrices) noexcept nogil:
    cdef Side side
    side.partial, side.matrices = partial, matrices
    return side


cdef extern from *:
    # A cursor stays in registers only if all that touches it is inlined.
    """
    #define INLINED __attribute__((always_inline)) void
    """
    ctypedef void inlined "INLINED"


cdef inline inlined aim_at(Cursor *at, Sites sites, Side side, const Strip *strip) noexcept nogil:
    aim(
        at,
        <const Bases *> (side.partial.cells + strip.first_row),
        side.partial.codes + strip.first_block * WIDTH if side.partial.codes != NULL else NULL,
        side.matrices + strip.matrix if side.matrices != NULL else NULL,
        sites.is_fast,
    )


cdef inline const View *view_of(View *view, Side side, const Strip *strip) noexcept nogil:
    """As `aim_at`, off the fast path."""
    view.cells, view.codes, view.p = side.partial.cells + strip.first_row, NULL, NULL
    if side.partial.codes != NULL:
        view.codes = side.partial.codes + strip.first_block * WIDTH
    if side.matrices != NULL:
        view.p = <const real *> (side.matrices + strip.matrix)
    return view


cdef inline inlined add_sites(
    LogSum *logs, Sites sites, int block, row likelihoods, wholes power
) noexcept nogil:
    if sites.is_unit[block]:
        add_unit_log(logs, likelihoods, power)
    else:
        add_log(logs, likelihoods, power, sites.weights[block])


cdef inline inlined add_or_keep(
    LogSum *logs, Bases *kept, Sites sites, const Strip *strip, int b, row likelihoods, wholes power
) noexcept nogil:
    if strip.is_mixed:
        kept[strip.first_cell + b].a, kept[strip.first_cell + b].power = likelihoods, power
    else:
        add_sites(logs, sites, strip.first_block + b, likelihoods, power)


cdef inline inlined add_kept(
    LogSum *logs, const Bases *kept, Sites sites, const Strip *strip
) noexcept nogil:
    """As `add_or_keep`, for a whole strip whose likelihoods are in `kept`."""
    cdef int b
    kept += strip.first_cell
    for b in range(0 if strip.is_mixed else strip.blocks):
        add_sites(logs, sites, strip.first_block + b, kept[b].a, kept[b].power)


cdef inline Bases mixture_at(
    Sites sites, Process process, const Bases *kept, int part, int b, row *invariant
) noexcept nogil:
    """The sum over gamma categories of all four numbers of a block, and what +I adds to it."""
    cdef const Span *span = &sites.spans[part]
    cdef const Strip *strip = &sites.strips[span.first_strip]
    cdef const Spectrum *spectrum = &process.spectra[part]
    invariant[0] = filled(0)
    if span.has_invariant and strip.states != NULL:
        invariant[0] = process.invariants[strip.first_block + b]
    elif span.has_invariant:
        invariant[0] = mixed(
            tip_bases(sites.constant + (strip.first_block + b) * WIDTH), spectrum.invariant
        )
    return sum_of_categories(
        kept + strip.first_cell + b, strip.blocks, span.categories, spectrum.share, invariant[0]
    )


cdef double log_of_mixture(
    Sites sites, Process process, const Bases *kept, int part
) noexcept nogil:
    cdef const Strip *strip = sites.first_strip(part)
    cdef LogSum logs = no_logs()
    cdef row invariant
    cdef Bases site
    cdef int b
    for b in range(strip.blocks):
        site = mixture_at(sites, process, kept, part, b, &invariant)
        add_sites(&logs, sites, strip.first_block + b, site.a + invariant, site.power)
    return log_total(logs)


cdef inline double log_of_mixtures(Sites sites, Process process, const Bases *kept) noexcept nogil:
    cdef double value = 0
    cdef int part
    if sites.has_mixture:
        for part in range(sites.span_count):
            if sites.first_strip(part).is_mixed:
                value += log_of_mixture(sites, process, kept, part)
    return value


cdef inline inlined combine_blocks(
    Bases *to, const Cursor *x, const Cursor *y, int blocks
) noexcept nogil:
    """A block is rescaled one turn late, so that the processor need not wait for its sum."""
    cdef Bases product, last
    cdef int b
    if blocks:
        last = times(seen(x, 0), seen(y, 0))
        for b in range(1, blocks):
            product = times(seen(x, b), seen(y, b))
            to[b - 1], last = rescaled(last), product
        to[blocks - 1] = rescaled(last)


cdef void combine(Sites sites, Partial *out, Side one, Side other) noexcept nogil:
    """The partial of the node at which two branches meet."""
    cdef Strip strip
    cdef Cursor x, y
    cdef View u, v
    cdef int i
    for i in range(sites.strip_count):
        strip = sites.strips[i]
        if not strip.blocks:
            continue
        if strip.states != NULL:
            combine_states(
                strip.states, out.cells + strip.first_row, view_of(&u, one, &strip),
                view_of(&v, other, &strip), strip.blocks,
            )
            continue
        aim_at(&x, sites, one, &strip)
        aim_at(&y, sites, other, &strip)
        combine_blocks(<Bases *> (out.cells + strip.first_row), &x, &y, strip.blocks)


cdef void weigh_by_frequencies(
    Sites sites, Process process, Partial *out, Side side
) noexcept nogil:
    """The partial at the other end of a branch, as `tripod` needs it."""
    cdef Strip strip
    cdef Cursor x
    cdef View u
    cdef int i, b
    for i in range(sites.strip_count):
        strip = sites.strips[i]
        if not strip.blocks:
            continue
        if strip.states != NULL:
            weigh_states(
                strip.states, out.cells + strip.first_row, view_of(&u, side, &strip),
                process.basis(&strip).frequencies, strip.blocks,
            )
            continue
        aim_at(&x, sites, side, &strip)
        for b in range(strip.blocks):
            (<Bases *> (out.cells + strip.first_row))[b] = weighted(
                seen(&x, b), process.spectra[strip.part].frequencies
            )


cdef double tripod(
    Sites sites, Process process, Side one, Side other, const Partial *third, Bases *kept
) noexcept nogil:
    """The log likelihood of the tree in which two branches meet at the node of `third`."""
    cdef LogSum logs = no_logs()
    cdef Strip strip
    cdef Cursor x, y
    cdef View u, v
    cdef Bases product
    cdef const Bases *z
    cdef int i, b
    for i in range(sites.strip_count):
        strip = sites.strips[i]
        if not strip.blocks:
            continue
        if strip.states != NULL:
            tripod_states(
                strip.states, kept + strip.first_cell, view_of(&u, one, &strip),
                view_of(&v, other, &strip), third.cells + strip.first_row, strip.blocks,
            )
            add_kept(&logs, kept, sites, &strip)
            continue
        z = <const Bases *> (third.cells + strip.first_row)
        aim_at(&x, sites, one, &strip)
        aim_at(&y, sites, other, &strip)
        for b in range(strip.blocks):
            product = times(seen(&x, b), seen(&y, b))
            add_or_keep(
                &logs, kept, sites, &strip, b, dot(product, z[b]), product.power + z[b].power
            )
    return log_total(logs) + log_of_mixtures(sites, process, kept)


cdef void other_quartets(
    Sites sites, Process process, const Side *arms, const Transition *middle, Bases **kept,
    double *values,
) noexcept nogil:
    """The log likelihoods of the trees that pair the first arm with the third, and the fourth."""
    cdef LogSum first = no_logs(), second = no_logs()
    cdef Strip strip
    cdef Cursor w, x, y, z
    cdef View views[4]
    cdef Bases a, b, c, d
    cdef const real *p
    cdef wholes power
    cdef int i, k
    for i in range(sites.strip_count):
        strip = sites.strips[i]
        if not strip.blocks:
            continue
        p = <const real *> &middle[strip.matrix]
        if strip.states != NULL:
            for k in range(4):
                view_of(&views[k], arms[k], &strip)
            quartets_states(
                strip.states, kept[0] + strip.first_cell, kept[1] + strip.first_cell, views, p,
                process.basis(&strip).frequencies, strip.blocks,
            )
            add_kept(&first, kept[0], sites, &strip)
            add_kept(&second, kept[1], sites, &strip)
            continue
        aim_at(&w, sites, arms[0], &strip)
        aim_at(&x, sites, arms[1], &strip)
        aim_at(&y, sites, arms[2], &strip)
        aim_at(&z, sites, arms[3], &strip)
        for k in range(strip.blocks):
            a = weighted(seen(&w, k), process.spectra[strip.part].frequencies)
            b, c, d = seen(&x, k), seen(&y, k), seen(&z, k)
            power = a.power + b.power + c.power + d.power
            add_or_keep(
                &first, kept[0], sites, &strip, k, dot(times(a, c), evolved(times(b, d), p)), power
            )
            add_or_keep(
                &second, kept[1], sites, &strip, k, dot(times(a, d), evolved(times(b, c), p)), power
            )
    values[0] = log_total(first) + log_of_mixtures(sites, process, kept[0])
    values[1] = log_total(second) + log_of_mixtures(sites, process, kept[1])
