"""Grow a tree by adding each taxon where Fitch's parsimony counts the fewest changes."""

from libc.stdint cimport uint64_t

import numpy as np

cdef enum:
    BASES = 4  # a block of 64 sites has a word for each
    NONE = -1


cdef class GrowingTree:
    """It hangs from one tip. A node stands for the branch above it too.

    An addition changes the sets of bases only nearby, so only those are computed again.
    """

    cdef readonly object parents
    cdef int[::1] parent, order
    cdef int[:, ::1] children
    cdef uint64_t[:, ::1] below, above, along  # the sets from either side of a branch, and both
    cdef unsigned char[::1] new_below, new_above
    cdef int tips, words, root, top, joint

    def __init__(self, sequences, int root, int first):
        """`sequences` has a row of blocks for each taxon. The tree begins with two of them."""
        self.tips, self.words = sequences.shape
        nodes = 2 * self.tips - 2
        self.parent = self.parents = np.full(nodes, NONE, dtype=np.intc)
        self.order = np.empty(nodes, dtype=np.intc)
        self.children = np.empty((nodes, 2), dtype=np.intc)
        sets = np.zeros((3, nodes, self.words), dtype=np.uint64)
        sets[0, :self.tips] = sequences
        self.below, self.above, self.along = sets
        self.new_below, self.new_above = np.zeros((2, nodes), dtype=np.uint8)
        self.root, self.top, self.joint = root, first, self.tips
        self.parent[first], self.new_above[first] = root, True

    def add(self, const int[::1] taxa, const double[::1] draws):
        """Each taxon takes a draw below 1 for each branch that it finds, to break ties."""
        cdef int i, count = len(taxa), branches = 2 * (self.joint - self.tips) + 1, used = 0
        if self.joint + count > 2 * self.tips - 2 or len(draws) != count * (branches + count - 1):
            raise ValueError("there are too many taxa, or the draws do not match them")
        with nogil:
            for i in range(count):
                self.refresh()
                self.attach(taxa[i], self.cheapest(taxa[i], &draws[used], branches))
                used += branches
                branches += 2

    cdef void refresh(self) noexcept nogil:
        """List the branches from the top down, and bring their sets up to date."""
        cdef int i = 0, count = 1, side, node, child, other
        self.order[0] = self.top
        fitch(
            &self.below[self.root, 0], &self.below[self.root, 0], &self.above[self.top, 0],
            self.words,
        )
        while i < count:
            node = self.order[i]
            if self.new_above[node] or self.new_below[node]:
                fitch(&self.above[node, 0], &self.below[node, 0], &self.along[node, 0], self.words)
            for side in range(2 if node >= self.tips else 0):
                child, other = self.children[node, side], self.children[node, 1 - side]
                if self.new_above[node] or self.new_below[other]:
                    self.new_above[child] |= fitch(
                        &self.above[node, 0], &self.below[other, 0], &self.above[child, 0],
                        self.words,
                    )
                self.order[count] = child
                count += 1
            self.new_above[node] = self.new_below[node] = False
            i += 1

    cdef int cheapest(self, int tip, const double *draws, int branches) noexcept nogil:
        cdef double cost, least = 64.0 * self.words + 1
        cdef int i, chosen = self.top
        for i in range(branches):
            cost = draws[i] + changes(
                &self.along[self.order[i], 0], &self.below[tip, 0], self.words, <int> least
            )
            if cost < least:
                least, chosen = cost, self.order[i]
        return chosen

    cdef void attach(self, int tip, int branch) noexcept nogil:
        cdef int node = self.joint, parent = self.parent[branch]
        if parent == self.root:
            self.top = node
        else:
            self.children[parent, <int> (self.children[parent, 1] == branch)] = node
        self.children[node, 0], self.children[node, 1] = branch, tip
        self.parent[node], self.parent[branch], self.parent[tip] = parent, node, node
        self.new_above[node] = self.new_above[branch] = self.new_above[tip] = True
        # So that the joint gets its set from above, its sibling counts as changed.
        if parent != self.root:
            self.new_below[self.children[parent, 0]] = True
            self.new_below[self.children[parent, 1]] = True
        while node != self.root and fitch(
            &self.below[self.children[node, 0], 0], &self.below[self.children[node, 1], 0],
            &self.below[node, 0], self.words,
        ):
            self.new_below[node] = True
            node = self.parent[node]
        self.joint += 1


cdef inline uint64_t disjoint(const uint64_t *a, const uint64_t *b) noexcept nogil:
    return ~(a[0] & b[0] | a[1] & b[1] | a[2] & b[2] | a[3] & b[3])


cdef bint fitch(const uint64_t *a, const uint64_t *b, uint64_t *out, int words) noexcept nogil:
    """The bases that both allow or, if there are none, that either does. Did `out` change?"""
    cdef uint64_t apart, joined, changed = 0
    cdef int block, word
    for block in range(words // BASES):
        apart = disjoint(a + BASES * block, b + BASES * block)
        for word in range(BASES * block, BASES * (block + 1)):
            joined = a[word] & b[word] | (a[word] | b[word]) & apart
            changed |= joined ^ out[word]
            out[word] = joined
    return changed != 0


cdef inline int changes(const uint64_t *a, const uint64_t *b, int words, int most) noexcept nogil:
    """The sites at which they share no base. It stops counting once past `most`."""
    cdef int block = 0, total = 0
    while block < words and total <= most:
        total += bit_count(disjoint(a + block, b + block))
        block += BASES
    return total


cdef inline int bit_count(uint64_t x) noexcept nogil:
    # Without the instruction, which a portable build lacks, the compiler's own is a slow call.
    x -= x >> 1 & 0x5555555555555555ULL
    x = (x & 0x3333333333333333ULL) + (x >> 2 & 0x3333333333333333ULL)
    return ((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56
