# The log likelihood as a function of one branch's length. A cell's likelihood is
# terms.a + (terms.c, terms.g, terms.t) . expm1(rates * t); unlike a sum of exponentials, this does
# not cancel when the branch is short. Under JC69 the three rates are equal, and need one term.
# Off the fast path of DNA, a cell has the terms of states.h.


cdef void open_branch(
    Sites sites, Process process, row *terms, const Partial *one, const Partial *other
) noexcept nogil:
    """From the partials at its two ends."""
    cdef const Spectrum *spectrum
    cdef Strip strip
    cdef Cursor x, y
    cdef View near, far
    cdef Bases u, v
    cdef Bases *to
    cdef row same
    cdef int i, b
    for i in range(sites.strip_count):
        strip = sites.strips[i]
        if not strip.blocks:
            continue
        if strip.states != NULL:
            open_states(
                strip.states, terms + strip.first_row, view_of(&near, through(one, NULL), &strip),
                view_of(&far, through(other, NULL), &strip), process.basis(&strip), strip.blocks,
            )
            continue
        spectrum, to = &process.spectra[strip.part], <Bases *> (terms + strip.first_row)
        aim_at(&x, sites, through(one, NULL), &strip)
        aim_at(&y, sites, through(other, NULL), &strip)
        for b in range(strip.blocks):
            u, v = held(&x, b), held(&y, b)
            if sites.is_fast:
                same = dot(u, v) * filled(0.25)
                to[b].a, to[b].c = same, same - total(u) * total(v) * filled(0.0625)
                to[b].power = u.power + v.power
            else:
                to[b] = Bases(
                    mixed(times(u, v), spectrum.frequencies),
                    mixed(u, spectrum.left[0]) * mixed(v, spectrum.left[0]),
                    mixed(u, spectrum.left[1]) * mixed(v, spectrum.left[1]),
                    mixed(u, spectrum.left[2]) * mixed(v, spectrum.left[2]),
                    u.power + v.power,
                )


cdef double branch_value(
    Sites sites, Process process, const row *terms, double length, Bases *kept
) noexcept nogil:
    cdef LogSum logs = no_logs()
    cdef Strip strip
    cdef const Bases *own
    cdef const double *changes
    cdef const row *cell
    cdef real coefficients[MOST_STATES + 1]
    cdef row site, first, second, third
    cdef int i, b
    process.decay(length)
    for i in range(sites.strip_count):
        strip = sites.strips[i]
        if not strip.blocks:
            continue
        changes = process.changes + strip.first_rate
        if strip.states != NULL:
            for b in range(strip.states.terms):
                coefficients[b] = changes[b]
            for b in range(strip.blocks):
                cell = terms + strip.first_row + CELL(strip.states, b)
                site = sum_of_terms(strip.states, cell, coefficients)
                add_or_keep(&logs, kept, sites, &strip, b, site, power_of_cell(cell))
            continue
        own = <const Bases *> (terms + strip.first_row)
        first, second, third = filled(changes[0]), filled(changes[1]), filled(changes[2])
        for b in range(strip.blocks):
            site = own[b].a + own[b].c * first
            if not sites.is_fast:
                site = site + own[b].g * second + own[b].t * third
            add_or_keep(&logs, kept, sites, &strip, b, site, own[b].power)
    return log_total(logs) + log_of_mixtures(sites, process, kept)
