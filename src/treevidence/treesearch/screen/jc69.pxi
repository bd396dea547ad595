# The screen under JC69, with a site pattern in each lane.
#
# A partial likelihood is kept as its Hadamard transform (1, x, y, z), scaled so that the first
# entry is 1. Under JC69 a branch then multiplies x, y and z by e = exp(-4t/3), and up to scale
#
#     two partials a, b on one branch have likelihood  1 + e ab,
#     three on a tripod have  1 + e1 e2 ab + e1 e3 ac + e2 e3 bc + e1 e2 e3 abc.
#
# The scales cancel in the ratio of the two, which is what attaching c to that branch does to a
# site's likelihood. So nothing can underflow, however large the tree.

from treevidence.data.patterns import padded_jc69_patterns

cdef enum:
    MOST_FACTORS = 8  # that are multiplied before one logarithm is taken

cdef double SHORTEST = 1e-7  # below this, rounding would swamp the sums above
cdef double LEAST_LIKELIHOOD = 1e-18


cdef struct Hadamard:
    vec x, y, z


cdef struct Overlaps:
    vec ab, ac, bc, abc


cdef inline double decay(double length) noexcept nogil:
    return exp(-4.0 / 3.0 * max(length, SHORTEST))


cdef class JC69Screen(Screen):
    cdef int vectors
    cdef const double[::1] weights
    cdef const uint8_t[::1] ends_run  # of vectors with equal weights, which share a logarithm
    cdef Buffer partials, overlaps

    def __init__(self, alignment, prior):
        cdef const uint8_t[:, ::1] states = padded_jc69_patterns(alignment).states
        super().__init__(states.shape[0], prior)
        self.weights = padded_jc69_patterns(alignment).weights
        self.vectors = self.weights.shape[0] // LANES
        by_vector = np.reshape(self.weights, (self.vectors, LANES))
        ends = np.append((by_vector[1:] != by_vector[:self.vectors - 1]).any(axis=1), True)
        ends[MOST_FACTORS - 1::MOST_FACTORS] = True
        self.ends_run = ends.view(np.uint8)
        self.partials = room_for(<size_t> self.slots * self.vectors * sizeof(Hadamard))
        self.overlaps = room_for(self.vectors * sizeof(Overlaps))
        cdef int tip, v
        for tip in range(states.shape[0]):
            for v in range(self.vectors):
                self.partial(2 * tip)[v] = tip_partial(&states[tip, LANES * v])

    cdef inline Hadamard *partial(self, Py_ssize_t slot) noexcept nogil:
        return <Hadamard *> self.partials.data + slot * self.vectors

    cdef void join(self, int a, double a_length, int b, double b_length, int out) noexcept nogil:
        cdef double ea = decay(a_length), eb = decay(b_length)
        cdef const Hadamard *one = self.partial(a)
        cdef const Hadamard *other = self.partial(b)
        cdef Hadamard *joined = self.partial(out)
        cdef Hadamard p, q
        cdef vec scale
        cdef int v
        for v in range(self.vectors):
            p = Hadamard(ea * one[v].x, ea * one[v].y, ea * one[v].z)
            q = Hadamard(eb * other[v].x, eb * other[v].y, eb * other[v].z)
            scale = splat(1) / (1.0 + p.x * q.x + p.y * q.y + p.z * q.z)
            joined[v].x = scale * (p.x + q.x + p.y * q.z + p.z * q.y)
            joined[v].y = scale * (p.y + q.y + p.x * q.z + p.z * q.x)
            joined[v].z = scale * (p.z + q.z + p.x * q.y + p.y * q.x)

    cdef double take(self, int a, int b, int c, double length) noexcept nogil:
        cdef double e = decay(length)
        cdef const Hadamard *first = self.partial(a)
        cdef const Hadamard *second = self.partial(b)
        cdef const Hadamard *third = self.partial(c)
        cdef Overlaps *out = <Overlaps *> self.overlaps.data
        cdef vec product = splat(1), total = splat(0)
        cdef Hadamard p, q, r
        cdef int v
        for v in range(self.vectors):
            p, q, r = first[v], second[v], third[v]
            out[v].ab = p.x * q.x + p.y * q.y + p.z * q.z
            out[v].ac = p.x * r.x + p.y * r.y + p.z * r.z
            out[v].bc = q.x * r.x + q.y * r.y + q.z * r.z
            out[v].abc = (
                r.x * (p.y * q.z + p.z * q.y)
                + r.y * (p.x * q.z + p.z * q.x)
                + r.z * (p.x * q.y + p.y * q.x)
            )
            product *= 1.0 + e * out[v].ab
            if self.ends_run[v]:
                total += load(&self.weights[LANES * v]) * vlog(product)
                product = splat(1)
        return lane_sum(total)

    cdef Slopes slopes(self, const double *length) noexcept nogil:
        cdef double e0 = decay(length[0]), e1 = decay(length[1]), e2 = decay(length[2])
        cdef const Overlaps *overlaps = <Overlaps *> self.overlaps.data
        cdef vec ab, ac, bc, abc, site, inverse, weight, product = splat(1), total = splat(0)
        cdef vec[9] sums
        cdef int v
        for v in range(9):
            sums[v] = splat(0)
        for v in range(self.vectors):
            ab, ac = e0 * e1 * overlaps[v].ab, e0 * e2 * overlaps[v].ac
            bc, abc = e1 * e2 * overlaps[v].bc, e0 * e1 * e2 * overlaps[v].abc
            site = vmax(1.0 + ab + ac + bc + abc, splat(LEAST_LIKELIHOOD))
            inverse, weight = splat(-4.0 / 3.0) / site, load(&self.weights[LANES * v])
            add_scores(
                sums, weight,
                (ab + ac + abc) * inverse, (ab + bc + abc) * inverse, (ac + bc + abc) * inverse,
            )
            product *= site
            if self.ends_run[v]:
                total += weight * vlog(product)
                product = splat(1)
        cdef Slopes at
        at.value = lane_sum(total)
        for v in range(9):
            at.sums[v] = lane_sum(sums[v])
        return at


cdef inline Hadamard tip_partial(const uint8_t *states) noexcept nogil:
    cdef vec a = allows(states, 0), c = allows(states, 1)
    cdef vec g = allows(states, 2), t = allows(states, 3)
    cdef vec scale = splat(1) / (a + c + g + t)
    return Hadamard(scale * (a + c - g - t), scale * (a - c + g - t), scale * (a - c - g + t))
