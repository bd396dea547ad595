# One subset's likelihood: the mixture of its categories of rates and its invariant sites.


cdef struct Mixture:
    Eigensystem system
    int categories
    vec pinvar
    vec rate[MOST_CATEGORIES]
    vec rate_slope[MOST_CATEGORIES]  # of the logarithm, in the shape
    vec constant[16]  # the summed frequencies of each set of bases
    # The log likelihood's derivatives, over all segments.
    Slopes slopes
    vec in_shape, in_log_speed, in_pinvar


cdef void mix(
    Mixture *mixture, const vec *values, vec speed, const RateTable *table
) noexcept nogil:
    cdef int k, x
    decompose(values, values + WEIGHTS, &mixture.system)
    mixture.categories, mixture.pinvar = table.categories, vmin(values[PINVAR], splat(1 - 1e-15))
    mixture.rate[0], mixture.rate_slope[0] = splat(1), splat(0)
    if table.categories > 1:
        gamma_rates(table, values[SHAPE], mixture.rate, mixture.rate_slope)
    for k in range(table.categories):
        mixture.rate[k] *= speed / (1.0 - mixture.pinvar)
    mixture.constant[0] = splat(0)
    for x in range(4):
        for k in range(1 << x):
            mixture.constant[k | 1 << x] = mixture.constant[k] + mixture.system.frequency[x]
    memset(&mixture.slopes, 0, sizeof(Slopes))
    mixture.in_shape = mixture.in_log_speed = mixture.in_pinvar = splat(0)


cdef inline vec category_share(const Mixture *mixture) noexcept nogil:
    return (1.0 - mixture.pinvar) / splat(mixture.categories)


cdef void prune_category(
    const Pruning *tree, const Mixture *mixture, int category, const Steps *steps,
    const Cell *cells, const Quad *weights, bint rescale,
) noexcept nogil:
    set_decays(tree, &mixture.system, mixture.rate[category])
    if rescale:
        prune(tree, &mixture.system, steps, cells, weights, True)
    else:
        prune(tree, &mixture.system, steps, cells, weights, False)


cdef vec sum_categories(
    const Pruning *tree, const Mixture *mixture, const Steps *steps, bint keep_last, bint rescale
) noexcept nogil:
    """Write the sites as mantissas and powers of two, and return the least before that."""
    cdef Quad weights = scaled((<Quad *> mixture.system.frequency)[0], category_share(mixture))
    cdef vec site, least = splat(1)
    cdef const Cell *cells
    cdef int p, k
    for p in range(steps.patterns):
        site = tree.sites[p] = mixture.pinvar * mixture.constant[steps.constant[p]]
        if rescale:
            tree.site_powers[p] = where_less(splat(0), site, splat(0), splat(NO_POWER))
    for k in range(mixture.categories):
        cells = steps.kept if keep_last and k == mixture.categories - 1 else steps.reused
        prune_category(tree, mixture, k, steps, cells, &weights, rescale)
    for p in range(steps.patterns):
        site = tree.sites[p]
        least = vmin(least, site)
        tree.sites[p] = site * normaliser(site)
        tree.site_powers[p] = exponent(site) + tree.site_powers[p] if rescale else exponent(site)
    return least


cdef void add_slopes(
    const Pruning *tree, Mixture *mixture, const Steps *steps, const double *counts, bint rescale
) noexcept nogil:
    """After `sum_categories` has kept the last category. The others are pruned again."""
    cdef Slopes *slopes = &mixture.slopes
    cdef vec share = category_share(mixture), pull
    cdef int k, p, x
    for k in range(mixture.categories - 1, -1, -1):
        if k < mixture.categories - 1:
            prune_category(tree, mixture, k, steps, steps.kept, NULL, rescale)
        slopes.rate = splat(0)
        if rescale:
            unprune(tree, &mixture.system, steps, counts, share, mixture.rate[k], slopes, True)
        else:
            unprune(tree, &mixture.system, steps, counts, share, mixture.rate[k], slopes, False)
        mixture.in_log_speed += slopes.rate * mixture.rate[k]
        mixture.in_shape += slopes.rate * mixture.rate[k] * mixture.rate_slope[k]
    # A site's likelihood L has the derivative (constant - L) / (1 - pinvar) at fixed rates.
    for p in range(steps.patterns):
        mixture.in_pinvar -= counts[p]
        if steps.constant[p]:
            pull = counts[p] * bounded_power_of_two(-tree.site_powers[p]) / tree.sites[p]
            mixture.in_pinvar += pull * mixture.constant[steps.constant[p]]
            for x in range(4):
                if steps.constant[p] >> x & 1:
                    slopes.root[x] += pull * mixture.pinvar


cdef void unmix(const Mixture *mixture, const vec *values, vec *slopes) noexcept nogil:
    """The derivatives in the arguments of `mix`. That of the log speed goes in place of SHARE."""
    undecompose(&mixture.system, &mixture.slopes, values + WEIGHTS, slopes, slopes + WEIGHTS)
    slopes[SHAPE], slopes[SHARE] = mixture.in_shape, mixture.in_log_speed
    slopes[PINVAR] = (mixture.in_pinvar + mixture.in_log_speed) / (1.0 - mixture.pinvar)
