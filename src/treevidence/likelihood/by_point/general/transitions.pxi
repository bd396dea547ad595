# Transition probabilities and vectors over the four bases, with a point in each lane.


cdef struct Quad:
    vec a, c, g, t


cdef struct LaneMatrix:
    Quad a, c, g, t  # columns


cdef inline Quad times(Quad x, Quad y) noexcept nogil:
    return Quad(x.a * y.a, x.c * y.c, x.g * y.g, x.t * y.t)


cdef inline Quad scaled(Quad x, vec factor) noexcept nogil:
    return Quad(x.a * factor, x.c * factor, x.g * factor, x.t * factor)


cdef inline Quad plus(Quad x, Quad y) noexcept nogil:
    return Quad(x.a + y.a, x.c + y.c, x.g + y.g, x.t + y.t)


cdef inline Quad plus_scaled(Quad total, Quad x, vec factor) noexcept nogil:
    return Quad(
        multiply_add(x.a, factor, total.a), multiply_add(x.c, factor, total.c),
        multiply_add(x.g, factor, total.g), multiply_add(x.t, factor, total.t),
    )


cdef inline vec dot(Quad x, Quad y) noexcept nogil:
    return multiply_add(x.t, y.t, multiply_add(x.g, y.g, multiply_add(x.c, y.c, x.a * y.a)))


cdef inline Quad all_equal(double value) noexcept nogil:
    return Quad(splat(value), splat(value), splat(value), splat(value))


cdef inline vec crossing(const Eigensystem *system, int pair, const vec *decays) noexcept nogil:
    cdef const vec *overlap = system.overlap[pair]
    return vmax(overlap[0] * decays[0] + overlap[1] * decays[1] + overlap[2] * decays[2], splat(0))


cdef inline specialised transition(
    const Eigensystem *system, const vec *decays, LaneMatrix *out
) noexcept nogil:
    """`decays` are expm1 of each eigenvalue times the time."""
    cdef vec ac = crossing(system, 0, decays), ag = crossing(system, 1, decays)
    cdef vec at = crossing(system, 2, decays), cg = crossing(system, 3, decays)
    cdef vec ct = crossing(system, 4, decays), gt = crossing(system, 5, decays)
    cdef const vec *pi = &system.frequency[0]
    out.a.c, out.a.g, out.a.t = ac * pi[0], ag * pi[0], at * pi[0]
    out.c.a, out.c.g, out.c.t = ac * pi[1], cg * pi[1], ct * pi[1]
    out.g.a, out.g.c, out.g.t = ag * pi[2], cg * pi[2], gt * pi[2]
    out.t.a, out.t.c, out.t.g = at * pi[3], ct * pi[3], gt * pi[3]
    out.a.a = (1.0 - out.c.a) - (out.g.a + out.t.a)
    out.c.c = (1.0 - out.a.c) - (out.g.c + out.t.c)
    out.g.g = (1.0 - out.a.g) - (out.c.g + out.t.g)
    out.t.t = (1.0 - out.a.t) - (out.c.t + out.g.t)
