# Regrow the top of a clade from the subsplits that the runs have seen, with new lengths.
#
# The clade is divided in another way, and so is each part in turn, until every part is a clade that
# the tree already has. Those keep all that is below them. The *region* that changes is the same
# from either tree, so the way back has a known probability. One move can thus cross between peaks
# that differ by many interchanges, and it leaves the rest of the tree alone.

cdef enum:
    LARGEST_REGION = 64  # inner nodes


cdef struct Region:
    # Its inner nodes, each before those below it.
    int size
    int subsplits[LARGEST_REGION]
    int below[LARGEST_REGION][2]  # a node of the region, or the complement of a kept clade's end
    double lengths[LARGEST_REGION][3]  # as in `Subsplits.means`; the third is for the top alone
    End ends[LARGEST_REGION]  # of the present region's nodes, towards the top


@cython.final
cdef class Regrowth:
    """Scratch space for one call of the chain."""

    cdef Tree tree
    cdef Subsplits known
    cdef End[::1] ends  # by clade: where the tree had it last
    cdef uint8_t[::1] is_kept  # by end
    cdef Region new, old

    def __init__(self, Tree tree, Subsplits known):
        self.tree, self.known = tree, known
        self.ends = np.zeros(len(known.keys), np.intc)
        self.is_kept = np.zeros(tree.ends, np.uint8)

    cdef void sweep(self, Work *work, int required) noexcept nogil:
        """From the top down. That is as if every possible clade had its turn, the larger first.

        Only clades with the `required` marks are regrown.
        """
        cdef End end
        cdef int clade
        for end in range(self.tree.ends):
            if not has_first_tip(self.tree.keys[end]):
                clade = self.known.find(self.tree.keys[end])
                if clade >= 0:
                    self.ends[clade] = end
        self._visit(work, required, self.tree.back[0])

    cdef void _visit(self, Work *work, int required, End end) noexcept nogil:
        if end < self.tree.taxa:
            return
        cdef int _try, clade = self.known.find(self.tree.keys[end])
        if clade >= 0 and self.known.marks[clade] & required == required:
            for _try in range(<int> (self.known.tries[clade] + uniform(&work.stream))):
                self._move(work, end, clade)
        self._visit(work, required, self.tree.left(end))
        self._visit(work, required, self.tree.right(end))

    cdef void _move(self, Work *work, End top, int clade) noexcept nogil:
        cdef int present = self.known.subsplit(clade, self.tree.keys[self.tree.left(top)])
        self.new.size = self.old.size = 0
        if present < 0 or self._grow(clade, present, &work.stream) < 0:
            return
        self._mark_kept(True)
        cdef bint is_known = self._trace(top) >= 0
        self._mark_kept(False)
        if not is_known:
            return
        cdef double log_ratio = (
            self._log_weight(&self.new, &work.stream) - self._log_weight(&self.old, NULL)
            + log1p(-self.known.chances[present])
            - log1p(-self.known.chances[self.new.subsplits[0]])
        )
        cdef double tree_length = (
            self.tree.tree_length + _total_length(&self.new) - _total_length(&self.old)
        )
        if not (tree_length > 0 and log_ratio > -INFINITY):
            return
        log_ratio += self.tree.target.total_power * log(tree_length / self.tree.tree_length)
        cdef double value = self._evaluate(work, top)
        log_ratio += work.power * (value - self.tree.log_likelihood)
        if accepts(&work.stream, log_ratio):
            self._install(&work.stream)
            self.tree.tree_length, self.tree.log_likelihood = tree_length, value

    cdef int _grow(self, int clade, int but, uint64_t *stream) noexcept nogil:
        """Add the clade's node to the new region, and return it, or -1 if the move fails."""
        cdef int side, child, node = self.new.size, subsplit = self.known.draw(clade, but, stream)
        if subsplit < 0 or node == LARGEST_REGION:
            return -1
        self.new.subsplits[node], self.new.size = subsplit, node + 1
        for side in range(2):
            child = self.known.children[subsplit, side]
            if self.tree.keys[self.ends[child]] == self.known.keys[child]:
                self.new.below[node][side] = ~self.ends[child]
            else:
                self.new.below[node][side] = self._grow(child, -1, stream)
                if self.new.below[node][side] < 0:
                    return -1
        return node

    cdef void _mark_kept(self, bint mark) noexcept nogil:
        cdef int node, side
        for node in range(self.new.size):
            for side in range(2):
                if self.new.below[node][side] < 0:
                    self.is_kept[~self.new.below[node][side]] = mark

    cdef int _trace(self, End end) noexcept nogil:
        """As `_grow`, for the present region."""
        cdef End child = self.tree.left(end), other = self.tree.right(end)
        if self.tree.keys[other] < self.tree.keys[child]:
            child, other = other, child
        cdef int side, node = self.old.size
        cdef int subsplit = self.known.subsplit(
            self.known.find(self.tree.keys[end]), self.tree.keys[child]
        )
        if subsplit < 0:
            return -1
        self.old.subsplits[node], self.old.ends[node], self.old.size = subsplit, end, node + 1
        self.old.lengths[node][2] = self.tree.lengths[self.tree.branch[end]]
        for side in range(2):
            self.old.lengths[node][side] = self.tree.lengths[self.tree.branch[child]]
            self.old.below[node][side] = ~child
            if not self.is_kept[child]:
                self.old.below[node][side] = self._trace(child)
                if self.old.below[node][side] < 0:
                    return -1
            child = other
        return node

    cdef double _log_weight(self, Region *region, uint64_t *stream) noexcept nogil:
        """The log of the lengths' prior over the region's density. With a stream, draw them."""
        cdef int node, side, subsplit, below, taxa = self.tree.taxa
        cdef double mean, shape, length, value = 0
        cdef bint is_tip
        for node in range(region.size):
            subsplit = region.subsplits[node]
            value -= log(self.known.chances[subsplit])
            for side in range(2 + (node == 0)):
                mean, shape = self.known.means[subsplit, side], self.known.shapes[subsplit, side]
                below = region.below[node][side] if side < 2 else ~self.tree.back[self.old.ends[0]]
                is_tip = below < 0 and ~below < taxa
                if below >= 0:  # the subsplits at both of its ends have their say
                    mean = sqrt(mean * self.known.means[region.subsplits[below], 2])
                    shape = sqrt(shape * self.known.shapes[region.subsplits[below], 2])
                if stream != NULL:
                    region.lengths[node][side] = standard_gamma(stream, shape) * mean / shape
                length = region.lengths[node][side]
                if not length > SHORTEST:
                    return -INFINITY
                value += (
                    (self.tree.target.tip_shape if is_tip else self.tree.target.inner_shape) - shape
                ) * log(length) + (shape / mean - self.tree.target.rate) * length
                value += log_gamma(shape) + shape * log(mean / shape)
        return value

    cdef double _evaluate(self, Work *work, End top) noexcept nogil:
        cdef Side sides[2]
        cdef int node, side, below, count = self.tree.sites.matrices
        for node in range(self.new.size - 1, -1, -1):
            for side in range(2):
                below = self.new.below[node][side]
                if below < 0:
                    self.tree.face(~below)
                self.tree.process.transition(
                    work.matrices + side * count, self.new.lengths[node][side]
                )
                sides[side] = through(
                    self.tree.partial(~below) if below < 0 else &work.scratch[below],
                    work.matrices + side * count,
                )
            if node:
                combine(self.tree.sites, &work.scratch[node], sides[0], sides[1])
        self.tree.face(self.tree.back[top])
        self.tree.process.transition(work.matrices + 2 * count, self.new.lengths[0][2])
        weigh_by_frequencies(
            self.tree.sites, self.tree.process, work.scratch,
            through(self.tree.partial(self.tree.back[top]), work.matrices + 2 * count),
        )
        return tripod(
            self.tree.sites, self.tree.process, sides[0], sides[1], work.scratch, work.kept[0]
        )

    cdef void _install(self, uint64_t *stream) noexcept nogil:
        """The new region takes over the nodes and the branches of the old."""
        cdef int node, side, below
        cdef End end, child, socket
        cdef uint64_t *keys = self.tree.keys
        for node in range(self.new.size - 1, -1, -1):
            end = socket = self.old.ends[node]
            keys[end] = 0
            for side in range(2):
                below, socket = self.new.below[node][side], self.tree.ring[socket]
                child = ~below if below < 0 else self.old.ends[below]
                self.tree.join(child, socket, self.tree.branch[child])
                self.tree.set_length(self.tree.branch[child], self.new.lengths[node][side])
                keys[end] ^= keys[child]
                self.ends[self.known.children[self.new.subsplits[node], side]] = child
            self.tree.facing[self.tree.node[end]] = -1
            self.tree.turn_at_random(end, stream)
        self.tree.set_length(self.tree.branch[self.old.ends[0]], self.new.lengths[0][2])


cdef double _total_length(const Region *region) noexcept nogil:
    cdef double length = region.lengths[0][2]
    cdef int node
    for node in range(region.size):
        length += region.lengths[node][0] + region.lengths[node][1]
    return length
