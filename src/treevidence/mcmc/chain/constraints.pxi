# Whether a tree keeps to the constraints. Each is a character, "is inside" or "is outside", that is
# missing in the free tips. Some branch parts the two sets if parsimony needs only one change.

from treevidence.trees.splits import tips_of


cdef struct Fitch:
    # Of one side of a branch, with a bit for each of 64 constraints.
    uint64_t inside, outside  # the states that its top may have
    uint64_t once, twice  # whether it has at least so many changes


cdef inline Fitch meet(Fitch one, Fitch other) noexcept nogil:
    cdef uint64_t inside = one.inside & other.inside, outside = one.outside & other.outside
    cdef uint64_t change = ~(inside | outside), either = one.once | other.once
    return Fitch(
        inside | change, outside | change, either | change,
        one.twice | other.twice | one.once & other.once | either & change,
    )


@cython.final
cdef class Constraints:
    """Threads may share it. A side of a branch has `words` of `Fitch`, which may be none."""

    cdef int words
    cdef const uint64_t[:, :, ::1] tips
    cdef const uint64_t[::1] unwanted

    def __init__(self, constraints, int taxa):
        self.words = (len(constraints) + 63) // 64
        bits = np.zeros((taxa, 4, 64 * self.words), bool)
        bits[:, :2] = True
        unwanted = np.zeros(64 * self.words, bool)
        for number, each in enumerate(constraints):
            bits[list(tips_of(each.outside)), 0, number] = False
            bits[list(tips_of(each.inside)), 1, number] = False
            unwanted[number] = not each.is_wanted
        self.tips = np.packbits(bits, axis=2).view(np.uint64).transpose(0, 2, 1).copy()
        self.unwanted = np.packbits(unwanted).view(np.uint64)

    cdef Fitch *new_sides(self, Arena arena, int count) except NULL:
        """The first are the tips'."""
        cdef size_t size = self.words * sizeof(Fitch)
        cdef Fitch *sides = <Fitch *> arena.take(count * size)
        memcpy(sides, &self.tips[0, 0, 0], self.tips.shape[0] * size)
        return sides

    cdef inline void join(self, Fitch *out, const Fitch *one, const Fitch *other) noexcept nogil:
        cdef int w
        for w in range(self.words):
            out[w] = meet(one[w], other[w])

    cdef inline bint allow(self, const Fitch *a, const Fitch *b, const Fitch *c) noexcept nogil:
        """The tree whose three sides meet at a node."""
        cdef int w
        for w in range(self.words):
            if meet(meet(a[w], b[w]), c[w]).twice != self.unwanted[w]:
                return False
        return True
