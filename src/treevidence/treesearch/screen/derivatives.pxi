# Derivatives of the log likelihood in the lengths of branches. A cell holds a site's likelihood and
# up to three derivatives of it, which are summed over the gamma categories together.


cdef void branch_derivatives(
    Process process, const Bases *terms, double length, Bases *kept, double *slope,
    double *curvature,
) noexcept nogil:
    """The first and the second, from the terms of `open_branch`."""
    cdef row first, weights, inverse, invariant, slopes = filled(0), curvatures = filled(0)
    cdef real factors[3][4]  # of the terms, for the value and each derivative
    cdef double rate, change
    cdef const Strip *strip
    cdef Bases x
    cdef int i, b, k
    process.decay(length)
    factors[0][0], factors[1][0], factors[2][0] = 1, 0, 0
    for i in range(process.sites.matrices):
        strip = &process.sites.strips[i]
        for k in range(3):
            rate, change = process.rates[3 * i + k], process.changes[3 * i + k]
            factors[0][k + 1], factors[1][k + 1] = change, rate * (1 + change)
            factors[2][k + 1] = rate * rate * (1 + change)
        for b in range(strip.first_cell, strip.first_cell + strip.blocks):
            x = terms[b]
            kept[b] = Bases(
                mixed(x, factors[0]), mixed(x, factors[1]), mixed(x, factors[2]), filled(0), x.power
            )
    for i in range(process.sites.subsets):
        strip = &process.sites.strips[process.sites.spans[i].first_strip]
        for b in range(strip.blocks):
            x = mixture_at(process.sites, process, kept, i, b, &invariant)
            weights = process.sites.weights[strip.first_block + b]
            inverse = quotient(filled(1), larger(x.a + invariant, filled(LEAST_REAL)))
            first = x.c * inverse
            slopes += weights * first
            curvatures += weights * (x.g * inverse - first * first)
    slope[0], curvature[0] = row_sum(slopes), row_sum(curvatures)


cdef void fill_derivatives(Process process, Transition *out) noexcept nogil:
    """Of the matrices that `process.transition` made last."""
    cdef const Transition *projections
    cdef Transition derivative
    cdef real by[3]
    cdef int i, k
    for i in range(process.sites.matrices):
        projections = process.spectra[process.sites.strips[i].subset].projections
        for k in range(3):
            by[k] = process.rates[3 * i + k] * (1 + process.changes[3 * i + k])
        for k in range(16):
            derivative.entries[k] = (
                by[0] * projections[0].entries[k]
                + by[1] * projections[1].entries[k]
                + by[2] * projections[2].entries[k]
            )
        out[i] = derivative


cdef Slopes tripod_slopes(
    Process process, const Side *arms, const Side *slanted, Bases *kept
) noexcept nogil:
    """`slanted` are the same partials, seen through the derivatives of the matrices."""
    cdef LogSum logs = no_logs()
    cdef row inverse, invariant
    cdef row[9] sums
    cdef Bases p, q, r, pq
    cdef const real *frequencies
    cdef const Strip *strip
    cdef Cursor x, y, z, dx, dy, dz
    cdef int i, b
    for i in range(process.sites.matrices):
        strip = &process.sites.strips[i]
        frequencies = process.spectra[strip.subset].frequencies
        aim_at(&x, process.sites, arms[0], strip)
        aim_at(&y, process.sites, arms[1], strip)
        aim_at(&z, process.sites, arms[2], strip)
        aim_at(&dx, process.sites, slanted[0], strip)
        aim_at(&dy, process.sites, slanted[1], strip)
        aim_at(&dz, process.sites, slanted[2], strip)
        for b in range(strip.blocks):
            p, q, r = weighted(seen(&x, b), frequencies), seen(&y, b), seen(&z, b)
            pq = times(p, q)
            kept[strip.first_cell + b] = Bases(
                dot(pq, r),
                mixed(times(times(q, r), seen(&dx, b)), frequencies),
                dot(times(p, r), seen(&dy, b)),
                dot(pq, seen(&dz, b)),
                pq.power + r.power,
            )
    for i in range(9):
        sums[i] = filled(0)
    for i in range(process.sites.subsets):
        strip = &process.sites.strips[process.sites.spans[i].first_strip]
        for b in range(strip.blocks):
            p = mixture_at(process.sites, process, kept, i, b, &invariant)
            add_sites(&logs, process.sites, strip.first_block + b, p.a + invariant, p.power)
            inverse = quotient(filled(1), larger(p.a + invariant, filled(LEAST_REAL)))
            add_scores(
                sums, process.sites.weights[strip.first_block + b],
                p.c * inverse, p.g * inverse, p.t * inverse,
            )
    cdef Slopes at
    at.value = log_total(logs)
    for i in range(9):
        at.sums[i] = row_sum(sums[i])
    return at
