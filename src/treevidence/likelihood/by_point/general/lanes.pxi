# The log likelihood of all subsets, for the points in the lanes of one vector.

cdef extern from *:
    # The slowest category's messages underflow often, and subnormal numbers are very slow.
    """
    #if defined(__x86_64__)
    #define get_rounding _mm_getcsr
    #define set_rounding _mm_setcsr
    #else
    #define get_rounding() 0
    #define set_rounding(state) (void)(state)
    #endif
    #define FLUSH_TO_ZERO 0x8040
    """
    unsigned get_rounding() nogil
    void set_rounding(unsigned state) nogil
    enum: FLUSH_TO_ZERO


cdef struct Source:  # as in parameters.py
    double coordinate, low, span


cdef struct Segment:
    const Steps *steps
    int first_pattern
    bint rescale


cdef struct Part:  # a subset
    const Source *sources
    double site_share
    RateTable table
    Segment *segments
    int segment_count


cdef struct Lanes:
    Pruning tree
    Part *parts
    int part_count, dimension
    const double *counts  # of each pattern
    vec *point
    vec *gradient
    vec *values  # VALUES for each part, and then as many derivatives
    Mixture *mixture
    double *sites_out  # where each pattern's log likelihood goes, or NULL
    Py_ssize_t sites_stride


cdef vec evaluate_lanes(const Lanes *lanes, bint wants_gradient) noexcept nogil:
    cdef unsigned rounding = get_rounding()
    set_rounding(rounding | FLUSH_TO_ZERO)
    cdef vec shares = read_values(lanes), total = splat(0), speed
    cdef vec *values
    cdef const Part *part
    cdef int i, k
    if wants_gradient:
        memset(lanes.gradient, 0, lanes.dimension * sizeof(vec))
    for i in range(lanes.part_count):
        part, values = &lanes.parts[i], lanes.values + VALUES * i
        speed = values[SHARE] / (shares * part.site_share)
        mix(lanes.mixture, values, speed, &part.table)
        lanes.mixture.slopes.lengths = lanes.gradient
        for k in range(part.segment_count):
            total += segment_value(lanes, &part.segments[k], wants_gradient)
        if wants_gradient:
            unmix(lanes.mixture, values, values + VALUES * lanes.part_count)
    if wants_gradient:
        write_gradient(lanes, shares)
    set_rounding(rounding)
    return total


cdef vec read_values(const Lanes *lanes) noexcept nogil:
    """Turn the coordinates into each part's values, and return the sum of the parts' shares."""
    cdef const vec *coordinates = lanes.point + lanes.tree.root
    cdef Source source
    cdef vec x, shares = splat(0)
    cdef int i, j
    for i in range(lanes.part_count):
        for j in range(VALUES):
            source, x = lanes.parts[i].sources[j], splat(lanes.parts[i].sources[j].low)
            if source.coordinate >= 0:
                x = vmin(vmax(coordinates[<int> source.coordinate], splat(1e-50)), splat(1e50))
                if source.span:
                    x = source.low + source.span * x / (1.0 + x)
            lanes.values[VALUES * i + j] = x
        shares += lanes.values[VALUES * i + SHARE]
    return shares


cdef void write_gradient(const Lanes *lanes, vec shares) noexcept nogil:
    cdef vec *slopes = lanes.values + VALUES * lanes.part_count
    cdef vec slope, odds, in_speeds = splat(0)
    cdef Source source
    cdef int i, j, index
    for i in range(lanes.part_count):
        in_speeds += slopes[VALUES * i + SHARE]
    for i in range(lanes.part_count):
        for j in range(VALUES):
            source, slope = lanes.parts[i].sources[j], slopes[VALUES * i + j]
            if source.coordinate < 0:
                continue
            index = lanes.tree.root + <int> source.coordinate
            if j == SHARE:
                slope = slope / lanes.values[VALUES * i + j] - in_speeds / shares
            if source.span:
                odds = lanes.point[index]
                slope = source.span * slope / ((1.0 + odds) * (1.0 + odds))
            lanes.gradient[index] += slope


cdef vec segment_value(const Lanes *lanes, Segment *segment, bint wants_gradient) noexcept nogil:
    cdef const Pruning *tree = &lanes.tree
    cdef const Steps *steps = segment.steps
    cdef const double *counts = lanes.counts + segment.first_pattern
    cdef vec least = splat(1), value, unused = splat(1)
    cdef int p
    if not segment.rescale:
        least = sum_categories(tree, lanes.mixture, steps, wants_gradient, False)
        # Sites that came near underflow once will do so again.
        segment.rescale = any_less(least, splat(SAFE_PRODUCT))
    if segment.rescale:
        least = sum_categories(tree, lanes.mixture, steps, wants_gradient, True)
    value = log_product(tree.sites, tree.site_powers, counts, steps.patterns, &unused)
    if lanes.sites_out != NULL:
        for p in range(steps.patterns):
            store(
                lanes.sites_out + (segment.first_pattern + p) * lanes.sites_stride,
                log_or_minus_infinity(tree.sites[p]) + M_LN2 * tree.site_powers[p],
            )
    if wants_gradient:
        add_slopes(tree, lanes.mixture, steps, counts, segment.rescale)
    return where_less(splat(0), least, value, splat(-INFINITY))
