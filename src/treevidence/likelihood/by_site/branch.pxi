# The log likelihood as a function of one branch's length. A site's likelihood is
# terms[0] + sum_k terms[k] expm1(rate_k t); unlike a sum of exponentials, this does not cancel
# when the branch is short.


cdef struct Branch:
    row *terms  # room for `Sites.term_bytes`
    double log_scale


cdef void open_branch(
    Process process, Branch *branch, const Partial *one, const Partial *other
) noexcept nogil:
    """From the partials at its two ends."""
    cdef row *terms = branch.terms
    cdef row same, share
    cdef const Spectrum *spectrum
    cdef Bases u, v
    cdef Span span
    cdef Cursor x, y
    cdef int subset, b, c, k
    branch.log_scale = one.log_scale + other.log_scale
    if process.sites.is_fast:
        for b in range(process.sites.blocks):
            u, v = one.data[b], other.data[b]
            same = dot(u, v) * filled(0.25)
            terms[2 * b], terms[2 * b + 1] = same, same - total(u) * total(v) * filled(0.0625)
        return
    for subset in range(process.sites.subsets):
        span, spectrum = process.sites.spans[subset], &process.spectra[subset]
        x = cursor(through(one, spectrum.projections), &span)
        y = cursor(through(other, spectrum.projections), &span)
        share = filled(spectrum.share)
        for b in range(span.blocks):
            same = filled(0)
            for c in range(span.moving):
                u, v = held(x, b, c), held(y, b, c)
                same += mixed(times(u, v), spectrum.moving)
                for k in range(3):
                    terms[1 + 3 * c + k] = (
                        share * mixed(u, spectrum.left[k]) * mixed(v, spectrum.left[k])
                    )
            if span.categories > span.moving:
                u, v = held(x, b, span.moving), held(y, b, span.moving)
                same += mixed(times(u, v), spectrum.invariant)
            terms[0] = same
            terms += 1 + 3 * span.moving


cdef double branch_value(Process process, const Branch *branch, double length) noexcept nogil:
    cdef LogSum logs = no_logs()
    cdef const row *terms = branch.terms
    cdef const row *weights = process.sites.weights
    cdef row site
    cdef real changes[3 * MOST_CATEGORIES]
    cdef Span span
    cdef int subset, b, k
    process.decay(length)
    if process.sites.is_fast:
        site = filled(process.changes[0])
        for b in range(process.sites.blocks):
            add_log(&logs, terms[2 * b] + terms[2 * b + 1] * site, weights[b])
        return log_total(logs) + branch.log_scale
    for subset in range(process.sites.subsets):
        span = process.sites.spans[subset]
        for k in range(3 * span.moving):
            changes[k] = process.changes[3 * span.first_matrix + k]
        for b in range(span.blocks):
            site = terms[0]
            for k in range(span.moving):
                site += (
                    terms[3 * k + 1] * filled(changes[3 * k])
                    + terms[3 * k + 2] * filled(changes[3 * k + 1])
                    + terms[3 * k + 3] * filled(changes[3 * k + 2])
                )
            add_log(&logs, site, weights[span.first_block + b])
            terms += 1 + 3 * span.moving
    return log_total(logs) + branch.log_scale


cdef double branch_derivatives(
    Process process, const Branch *branch, double length, double *slope, double *curvature
) noexcept nogil:
    """The log likelihood, with its first and second derivatives."""
    cdef LogSum logs = no_logs()
    cdef const row *terms = branch.terms
    cdef row site, first, second, weights, slopes = filled(0), curvatures = filled(0)
    cdef real factors[3 * MOST_CATEGORIES][3]
    cdef double rate, change
    cdef Span span
    cdef int subset, b, k, count
    process.decay(length)
    for subset in range(process.sites.subsets):
        span = process.sites.spans[subset]
        count = 1 if process.sites.is_fast else 3 * span.moving
        for k in range(count):
            rate = process.rates[3 * span.first_matrix + k]
            change = process.changes[3 * span.first_matrix + k]
            factors[k][0], factors[k][1] = change, rate * (1 + change)
            factors[k][2] = rate * rate * (1 + change)
        for b in range(span.blocks):
            site, first, second = terms[0], filled(0), filled(0)
            for k in range(count):
                site += terms[k + 1] * filled(factors[k][0])
                first += terms[k + 1] * filled(factors[k][1])
                second += terms[k + 1] * filled(factors[k][2])
            weights = process.sites.weights[span.first_block + b]
            add_log(&logs, site, weights)
            site = quotient(filled(1), larger(site, filled(LEAST_REAL)))
            first *= site
            slopes += weights * first
            curvatures += weights * (second * site - first * first)
            terms += 1 + count
    slope[0], curvature[0] = row_sum(slopes), row_sum(curvatures)
    return log_total(logs) + branch.log_scale
