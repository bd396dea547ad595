# Prune each subtree in turn, and walk outwards trying it on every branch.
#
# Branch i has two *sides*: 2i is what hangs below it, and 2i + 1 is the rest of the tree.

from libc.stdlib cimport realloc

include "treevidence/simd/hashing.pxi"

cdef enum:
    RADIUS = 12  # branches between a subtree's old place and its new one
    PLACES_BETWEEN_CHECKS = 200


cdef struct Subtree:
    int feeds[2]  # the two sides that join to make it; -1 for a tip
    uint64_t tips  # the exclusive or of their random labels


cdef struct Neighbour:
    double gain
    uint64_t fingerprint
    int pruned, behind, ahead, target  # sides
    double length[3]


cdef inline uint64_t split_label(const Subtree *sides, uint64_t tips) noexcept nogil:
    return scramble(min(tips, tips ^ sides[0].tips ^ sides[1].tips))


cdef uint64_t lay_out(const int[::1] parents, Subtree *sides) noexcept nogil:
    """Fill in the sides, and return the sum of the splits' labels."""
    cdef int root = parents.shape[0], tips = (root + 3) // 2, i, parent, found = 0
    cdef int[3] top
    cdef uint64_t everything = 0, total = 0
    for i in range(root):
        sides[2 * i].feeds[0] = sides[2 * i].feeds[1] = -1
        sides[2 * i].tips = tip_key(i) if i < tips else 0
        everything ^= sides[2 * i].tips
    for i in range(root):
        parent = parents[i]
        sides[2 * i + 1].tips = everything ^ sides[2 * i].tips
        total += split_label(sides, sides[2 * i].tips)
        if parent == root:
            top[found] = 2 * i
            found += 1
        else:
            sides[2 * parent].feeds[sides[2 * parent].feeds[0] >= 0] = 2 * i
            sides[2 * parent].tips ^= sides[2 * i].tips
    for i in range(3):
        sides[top[i] + 1].feeds[0], sides[top[i] + 1].feeds[1] = top[(i + 1) % 3], top[(i + 2) % 3]
    for i in range(root):
        parent = parents[i]
        if parent != root:
            sides[2 * i + 1].feeds[0] = 2 * parent + 1
            sides[2 * i + 1].feeds[1] = sides[2 * parent].feeds[sides[2 * parent].feeds[0] == 2 * i]
    return total


cdef Buffer room_for(size_t size):
    return Buffer(size // sizeof(vec) + 1)


def fingerprint(topology):
    """64 bits that stand for a topology, and that a move updates without building the tree."""
    cdef const int[::1] parents = topology.parents
    cdef Buffer sides = room_for(2 * parents.shape[0] * sizeof(Subtree))
    return lay_out(parents, <Subtree *> sides.data)


cdef class Screen(Tripod):
    """Room for the partial likelihoods of one tree at a time. Not for sharing by threads."""

    cdef int branches
    cdef int slots  # one for each side, then one for each step of the walk
    cdef Buffer room_for_sides
    cdef Subtree *sides
    cdef const double *lengths
    cdef double least_gain, reach, height_at_home
    cdef int radius, places
    cdef Neighbour move
    cdef Neighbour *found
    cdef Py_ssize_t count, capacity

    def __init__(self, int tips, prior):
        self.rate, self.tip_power, self.inner_power = prior.rate, prior.tip_power, prior.inner_power
        self.branches = 2 * tips - 3
        self.slots = 2 * self.branches + RADIUS
        self.room_for_sides = room_for(2 * self.branches * sizeof(Subtree))
        self.sides = <Subtree *> self.room_for_sides.data

    def __dealloc__(self):
        free(self.found)

    def neighbours(
        self, topology, const double[::1] lengths, double least_gain, double reach,
        int radius=RADIUS, is_late=None,
    ):
        """The gain in height, the fingerprint and the move of each that gains `least_gain`.

        Only the three branches at the subtree's new place are fitted, so a gain is a lower
        bound. A walk turns back where the gain falls short by more than `reach`. The trees
        one NNI away are each reached by four moves. Once `is_late()`, the list is cut short.
        """
        cdef const int[::1] parents = self.parents_of(topology, lengths)
        cdef uint64_t label
        cdef int side
        cdef unsigned before = flush_subnormals()
        self.lengths, self.least_gain, self.reach, self.count = &lengths[0], least_gain, reach, 0
        self.radius, self.places = min(radius, RADIUS), 0
        try:
            with nogil:
                label = lay_out(parents, self.sides)
                for side in range(0, 2 * self.branches, 2):
                    self.fill(side)
                for side in range(2 * self.branches - 1, 0, -2):
                    self.fill(side)
                for side in range(2 * self.branches):
                    self.prune(side, label)
                    if is_late is not None and self.places > PLACES_BETWEEN_CHECKS:
                        self.places = 0
                        with gil:
                            if is_late():
                                break
        finally:
            restore_subnormals(before)
        return [as_tuple(&self.found[i]) for i in range(self.count)]

    cdef parents_of(self, topology, const double[::1] lengths):
        if not topology.branch_count == lengths.shape[0] == self.branches:
            raise ValueError(f"expected a tree of {self.branches} branches, and their lengths")
        return topology.parents

    cdef void fill(self, int side) noexcept nogil:
        cdef int a = self.sides[side].feeds[0], b = self.sides[side].feeds[1]
        if a >= 0:
            self.join(a, self.lengths[a // 2], b, self.lengths[b // 2], side)

    cdef inline double power_of(self, int slot) noexcept nogil:
        cdef bint is_tip = slot < 2 * self.branches and self.sides[slot].feeds[0] < 0
        return self.tip_power if is_tip else self.inner_power

    cdef double height_without(self, int a, int b, int c, double length) noexcept nogil:
        """Take three slots in hand. Return the height of a and b on a single branch."""
        self.power[0], self.power[1] = self.power_of(a), self.power_of(b)
        self.power[2] = self.power_of(c)
        cdef double power = self.power[1] if self.power[0] == self.inner_power else self.power[0]
        return self.take(a, b, c, length) + (power * log(length) - self.rate * length)

    cdef int prune(self, int side, uint64_t label) except -1 nogil:
        cdef int a = self.sides[side ^ 1].feeds[0], b = self.sides[side ^ 1].feeds[1]
        if a < 0:
            return 0
        cdef const double *lengths = self.lengths
        cdef double[3] length = [lengths[a // 2], lengths[b // 2], lengths[side // 2]]
        cdef double[3] step
        cdef double merged = length[0] + length[1]
        cdef double without = self.height_without(a, b, side, merged)
        self.height_at_home = self.measure(length, step).height - without
        self.move.pruned, self.move.behind, self.move.ahead = side, a, b
        self.walk(a, merged, b, label, 0)
        self.move.behind, self.move.ahead = b, a
        return self.walk(b, merged, a, label, 0)

    cdef int walk(
        self, int behind, double length, int ahead, uint64_t label, int depth
    ) except -1 nogil:
        """Move on from the branch between `behind` and `ahead` to the two beyond it."""
        if self.sides[ahead].feeds[0] < 0 or depth == self.radius:
            return 0
        cdef int k, target, other, near = 2 * self.branches + depth, pruned = self.move.pruned
        cdef double[3] start
        cdef double level, whole
        cdef uint64_t moved
        cdef Fit fit
        label -= split_label(self.sides, self.sides[ahead].tips)
        for k in range(2):
            target, other = self.sides[ahead].feeds[k], self.sides[ahead].feeds[1 - k]
            whole, self.places = self.lengths[target // 2], self.places + 1
            self.join(behind, length, other, self.lengths[other // 2], near)
            level = self.height_at_home + self.height_without(target, near, pruned, whole)
            start[0], start[1], start[2] = 0.5 * whole, 0.5 * whole, self.lengths[pruned // 2]
            fit = self.fit(start, level + self.least_gain)
            moved = label + split_label(
                self.sides, self.sides[target].tips ^ self.sides[pruned].tips
            )
            if fit.height - level >= self.least_gain:
                self.move.gain, self.move.fingerprint = fit.height - level, moved
                self.move.target, self.move.length = target, fit.length
                self.keep_move()
            if fit.height - level >= self.least_gain - self.reach:
                self.walk(near, whole, target, moved, depth + 1)
        return 0

    cdef int keep_move(self) except -1 nogil:
        cdef void *larger
        if self.count == self.capacity:
            larger = realloc(self.found, (2 * self.count + 64) * sizeof(Neighbour))
            if larger == NULL:
                with gil:
                    raise MemoryError
            self.found, self.capacity = <Neighbour *> larger, 2 * self.count + 64
        self.found[self.count] = self.move
        self.count += 1
        return 0


cdef tuple as_tuple(const Neighbour *found):
    cdef int lower = found.target % 2
    move = (
        found.pruned // 2, found.behind // 2, found.ahead // 2, found.target // 2,
        found.length[lower], found.length[1 - lower], found.length[2],
    )
    return found.gain, found.fingerprint, move
