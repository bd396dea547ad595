# Three subtrees that meet at a node, with a site pattern in each lane.
#
# A partial likelihood is kept as its Hadamard transform (1, x, y, z), scaled so that the first
# entry is 1. Under JC69 a branch then multiplies x, y and z by e = exp(-4t/3), and up to scale
#
#     two partials a, b on one branch have likelihood  1 + e ab,
#     three on a tripod have  1 + e1 e2 ab + e1 e3 ac + e2 e3 bc + e1 e2 e3 abc.
#
# The scales cancel in the ratio of the two, which is what attaching c to that branch does to a
# site's likelihood. So nothing can underflow, however large the tree.

from libc.math cimport exp, log

cdef enum:
    MOST_NEWTON_STEPS = 6
    MOST_FACTORS = 8  # that are multiplied before one logarithm is taken

cdef double SHORTEST = 1e-7  # below this, rounding would swamp the sums above
cdef double LEAST_LIKELIHOOD = 1e-18
cdef double SETTLED = 0.03
# Newton's forecast falls short by about this factor where a branch must grow tenfold.
cdef double OPTIMISM = 3


cdef struct Partial:
    vec x, y, z


cdef struct Overlaps:
    vec ab, ac, bc, abc


cdef struct Sites:
    int vectors
    const double *weights
    const uint8_t *ends_run  # of vectors with equal weights, which share a logarithm
    double rate  # of the prior on a branch's length


cdef struct Fit:
    double height
    double forecast  # of the further gain
    double length[3]


cdef inline double decay(double length) noexcept nogil:
    return exp(-4.0 / 3.0 * max(length, SHORTEST))


cdef inline double branch_height(const Sites *sites, double length) noexcept nogil:
    """The log prior density of the length's square root, up to a constant."""
    return 0.5 * log(length) - sites.rate * length


cdef void join(
    const Partial *a, double a_length, const Partial *b, double b_length, Partial *out, int vectors
) noexcept nogil:
    cdef double ea = decay(a_length), eb = decay(b_length)
    cdef Partial p, q
    cdef vec scale
    cdef int v
    for v in range(vectors):
        p = Partial(ea * a[v].x, ea * a[v].y, ea * a[v].z)
        q = Partial(eb * b[v].x, eb * b[v].y, eb * b[v].z)
        scale = splat(1) / (1.0 + p.x * q.x + p.y * q.y + p.z * q.z)
        out[v].x = scale * (p.x + q.x + p.y * q.z + p.z * q.y)
        out[v].y = scale * (p.y + q.y + p.x * q.z + p.z * q.x)
        out[v].z = scale * (p.z + q.z + p.x * q.y + p.y * q.x)


cdef double overlap(
    const Sites *sites, const Partial *a, const Partial *b, const Partial *c, double length,
    Overlaps *out,
) noexcept nogil:
    """Fill in the tripod's coefficients, and return the height of a and b on a single branch."""
    cdef double e = decay(length)
    cdef vec product = splat(1), total = splat(0)
    cdef Partial p, q, r
    cdef int v
    for v in range(sites.vectors):
        p, q, r = a[v], b[v], c[v]
        out[v].ab = p.x * q.x + p.y * q.y + p.z * q.z
        out[v].ac = p.x * r.x + p.y * r.y + p.z * r.z
        out[v].bc = q.x * r.x + q.y * r.y + q.z * r.z
        out[v].abc = (
            r.x * (p.y * q.z + p.z * q.y)
            + r.y * (p.x * q.z + p.z * q.x)
            + r.z * (p.x * q.y + p.y * q.x)
        )
        product *= 1.0 + e * out[v].ab
        if sites.ends_run[v]:
            total += load(sites.weights + LANES * v) * vlog(product)
            product = splat(1)
    return lane_sum(total) + branch_height(sites, length)


cdef Fit measure(
    const Sites *sites, const Overlaps *overlaps, const double *length, double *step
) noexcept nogil:
    """The tripod's height at these lengths, and the Gauss-Newton step from there."""
    cdef double e0 = decay(length[0]), e1 = decay(length[1]), e2 = decay(length[2])
    cdef vec ab, ac, bc, abc, site, inverse, weight, g0, g1, g2
    cdef vec product = splat(1), total = splat(0)
    cdef vec s0 = total, s1 = total, s2 = total
    cdef vec h00 = total, h11 = total, h22 = total, h01 = total, h02 = total, h12 = total
    cdef int v, i
    for v in range(sites.vectors):
        ab, ac, bc = e0 * e1 * overlaps[v].ab, e0 * e2 * overlaps[v].ac, e1 * e2 * overlaps[v].bc
        abc = e0 * e1 * e2 * overlaps[v].abc
        site = vmax(1.0 + ab + ac + bc + abc, splat(LEAST_LIKELIHOOD))
        inverse, weight = splat(-4.0 / 3.0) / site, load(sites.weights + LANES * v)
        g0, g1, g2 = (ab + ac + abc) * inverse, (ab + bc + abc) * inverse, (ac + bc + abc) * inverse
        s0, s1, s2 = s0 + weight * g0, s1 + weight * g1, s2 + weight * g2
        h00, h01, h02 = h00 + weight * g0 * g0, h01 + weight * g0 * g1, h02 + weight * g0 * g2
        h11, h12, h22 = h11 + weight * g1 * g1, h12 + weight * g1 * g2, h22 + weight * g2 * g2
        product *= site
        if sites.ends_run[v]:
            total += weight * vlog(product)
            product = splat(1)

    cdef double[3] slope = [lane_sum(s0), lane_sum(s1), lane_sum(s2)]
    cdef double[3] diagonal = [lane_sum(h00), lane_sum(h11), lane_sum(h22)]
    cdef Fit fit
    fit.height = lane_sum(total)
    for i in range(3):
        fit.length[i] = length[i]
        fit.height += branch_height(sites, length[i])
        slope[i] += 0.5 / length[i] - sites.rate
        diagonal[i] += 0.5 / (length[i] * length[i])
    solve(diagonal, lane_sum(h01), lane_sum(h02), lane_sum(h12), slope, step)
    fit.forecast = 0.5 * (slope[0] * step[0] + slope[1] * step[1] + slope[2] * step[2])
    return fit


cdef inline void solve(
    const double *diagonal, double h01, double h02, double h12, const double *b, double *x
) noexcept nogil:
    """Gaussian elimination on a positive definite 3 by 3 matrix."""
    cdef double l1 = h01 / diagonal[0], l2 = h02 / diagonal[0]
    cdef double d1 = diagonal[1] - l1 * h01, l12 = (h12 - l1 * h02) / d1
    cdef double b1 = b[1] - l1 * b[0]
    x[2] = (b[2] - l2 * b[0] - l12 * b1) / (diagonal[2] - l2 * h02 - l12 * l12 * d1)
    x[1] = b1 / d1 - l12 * x[2]
    x[0] = b[0] / diagonal[0] - l1 * x[1] - l2 * x[2]


cdef Fit fit_tripod(
    const Sites *sites, const Overlaps *overlaps, double *length, double wanted
) noexcept nogil:
    """Climb from `length`, but give up once the height `wanted` is out of reach."""
    cdef double[3] step
    cdef Fit best = measure(sites, overlaps, length, step), trial
    cdef int i
    for _ in range(MOST_NEWTON_STEPS):
        if best.forecast < SETTLED or best.height + OPTIMISM * best.forecast < wanted:
            break
        for i in range(3):
            # The step that would be exact for a gamma density, and that stays positive.
            length[i] = best.length[i] / max(1 - step[i] / best.length[i], 0.1)
        trial = measure(sites, overlaps, length, step)
        if trial.height > best.height:
            best = trial
        else:
            for i in range(3):
                step[i] = 0.3 * (best.length[i] - best.length[i] * best.length[i] / length[i])
    return best
