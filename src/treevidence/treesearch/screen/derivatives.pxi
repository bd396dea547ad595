# Derivatives of the log likelihood in the lengths of branches. A cell holds a site's likelihood and
# up to three derivatives of it, which are summed over the gamma categories together.


cdef void branch_derivatives(
    Process process, const row *terms, double length, Bases *kept, double *slope,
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
    for i in range(process.sites.strip_count):
        strip = &process.sites.strips[i]
        if strip.states != NULL:
            _state_derivatives(process, strip, terms, kept)
            continue
        for k in range(3):
            rate = process.rates[strip.first_rate + k]
            change = process.changes[strip.first_rate + k]
            factors[0][k + 1], factors[1][k + 1] = change, rate * (1 + change)
            factors[2][k + 1] = rate * rate * (1 + change)
        for b in range(strip.blocks):
            x = (<const Bases *> (terms + strip.first_row))[b]
            kept[strip.first_cell + b] = Bases(
                mixed(x, factors[0]), mixed(x, factors[1]), mixed(x, factors[2]), filled(0), x.power
            )
    for i in range(process.sites.span_count):
        strip = process.sites.first_strip(i)
        for b in range(strip.blocks):
            x = mixture_at(process.sites, process, kept, i, b, &invariant)
            weights = process.sites.weights[strip.first_block + b]
            inverse = quotient(filled(1), larger(x.a + invariant, filled(LEAST_REAL)))
            first = x.c * inverse
            slopes += weights * first
            curvatures += weights * (x.g * inverse - first * first)
    slope[0], curvature[0] = row_sum(slopes), row_sum(curvatures)


cdef void _state_derivatives(
    Process process, const Strip *strip, const row *terms, Bases *kept
) noexcept nogil:
    cdef const States *states = strip.states
    cdef double exact[3][MOST_STATES + 1]  # the coefficients, and each derivative of them
    cdef real factors[3][MOST_STATES + 1]
    cdef const row *cell
    cdef int i, k
    memcpy(exact[0], process.changes + strip.first_rate, states.terms * sizeof(double))
    for i in range(3):
        if i:
            differentiate(states, process.rates + strip.first_rate, exact[i - 1], exact[i])
        for k in range(states.terms):
            factors[i][k] = exact[i][k]
    for i in range(strip.blocks):
        cell = terms + strip.first_row + CELL(states, i)
        kept[strip.first_cell + i] = Bases(
            sum_of_terms(states, cell, factors[0]), sum_of_terms(states, cell, factors[1]),
            sum_of_terms(states, cell, factors[2]), filled(0), power_of_cell(cell),
        )


cdef void fill_derivatives(Process process, Transition *out) noexcept nogil:
    """Of the matrices that `process.transition` made last."""
    cdef const Transition *projections
    cdef Transition derivative
    cdef const Strip *strip
    cdef const double *rates
    cdef const double *changes
    cdef double slopes[MOST_STATES + 1]
    cdef real by[3]
    cdef int i, k
    for i in range(process.sites.strip_count):
        strip = &process.sites.strips[i]
        rates, changes = process.rates + strip.first_rate, process.changes + strip.first_rate
        if strip.states != NULL:
            differentiate(strip.states, rates, changes, slopes)
            fill_states(
                strip.states, <real *> (out + strip.matrix), process.basis(strip), slopes, -INFINITY
            )
            continue
        projections = process.spectra[strip.part].projections
        for k in range(3):
            by[k] = rates[k] * (1 + changes[k])
        for k in range(16):
            derivative.entries[k] = (
                by[0] * projections[0].entries[k]
                + by[1] * projections[1].entries[k]
                + by[2] * projections[2].entries[k]
            )
        out[strip.matrix] = derivative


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
    for i in range(process.sites.strip_count):
        strip = &process.sites.strips[i]
        if strip.states != NULL:
            _state_slopes(process, strip, arms, slanted, kept)
            continue
        frequencies = process.spectra[strip.part].frequencies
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
    for i in range(process.sites.span_count):
        strip = process.sites.first_strip(i)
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


cdef void _state_slopes(
    Process process, const Strip *strip, const Side *arms, const Side *slanted, Bases *kept
) noexcept nogil:
    cdef const States *states = strip.states
    cdef const real *frequencies = process.basis(strip).frequencies
    cdef row seen[3][MOST_STATES]
    cdef row slopes[3][MOST_STATES]
    cdef wholes powers[3]
    cdef row p, q, r
    cdef Bases sums
    cdef View view
    cdef int b, i
    for b in range(strip.blocks):
        for i in range(3):
            powers[i] = see_states(states, view_of(&view, arms[i], strip), b, seen[i])
            see_states(states, view_of(&view, slanted[i], strip), b, slopes[i])
        sums = Bases(filled(0), filled(0), filled(0), filled(0), powers[0] + powers[1] + powers[2])
        for i in range(states.count):
            p, q, r = seen[0][i] * filled(frequencies[i]), seen[1][i], seen[2][i]
            sums.a += p * q * r
            sums.c += slopes[0][i] * filled(frequencies[i]) * q * r
            sums.g += p * slopes[1][i] * r
            sums.t += p * q * slopes[2][i]
        kept[strip.first_cell + b] = sums
