# A tree that moves can change in place, with one partial likelihood at each inner node.
#
# Each branch has two *ends*, one at each of its nodes. A tip's end has the tip's number, and each
# inner node has three, joined in a ring. An end's partial is that of its node's side of the branch.
# An inner node holds the partial of the end that it *faces*. Moves change only what all nodes face,
# so no partial goes stale, and a step to the next branch costs one or two new ones.

ctypedef int End
ctypedef int Node
ctypedef int BranchIndex


@cython.final
cdef class Tree:
    cdef Arena arena
    cdef Target target
    cdef Sites sites
    cdef Process process
    cdef int taxa, ends
    cdef End *back  # by end: the other end of its branch
    cdef End *ring  # by end: the next end of its node
    cdef BranchIndex *branch  # by end
    cdef Node *node  # by end
    cdef uint64_t *keys  # by end: of the tips on its side
    cdef uint64_t all_tips
    cdef double *lengths  # by branch
    cdef Transition *matrices  # by branch
    cdef End *facing  # by node: an end, or -1
    cdef Fitch *fitch  # by node, as its partial
    cdef Partial *partials  # by node
    cdef int *smallest  # by node: scratch for `store`
    cdef double tree_length, log_likelihood
    cdef double site_count  # with those that were drawn as unobserved

    def __init__(self, Target target, Sites sites):
        """`sites` are the target's, or room for those of drawn categories."""
        cdef int end, taxa = target.taxa, nodes = 2 * taxa - 2
        self.arena, self.target, self.sites = Arena(), target, sites
        self.process, self.taxa, self.ends = Process(target.sites), taxa, 4 * taxa - 6
        self.site_count, self.process.strips = target.site_count, sites.strips
        self.back, self.ring = self.new_ints(self.ends), self.new_ints(self.ends)
        self.branch, self.node = self.new_ints(self.ends), self.new_ints(self.ends)
        self.facing, self.smallest = self.new_ints(nodes), self.new_ints(nodes)
        self.fitch = target.constraints.new_sides(self.arena, nodes)
        self.keys = <uint64_t *> self.arena.take(self.ends * sizeof(uint64_t))
        self.lengths = <double *> self.arena.take(nodes * sizeof(double))
        self.matrices = self.sites.new_matrices(self.arena, nodes)
        self.partials = <Partial *> self.arena.take(nodes * sizeof(Partial))
        memcpy(self.partials, self.sites.tips, taxa * sizeof(Partial))
        memcpy(
            self.partials + taxa,
            self.sites.new_partials(self.arena, taxa - 2),
            (taxa - 2) * sizeof(Partial),
        )
        for end in range(self.ends):
            self.node[end] = end if end < taxa else taxa + (end - taxa) // 3
        for end in range(taxa):
            self.ring[end] = self.facing[end] = end
            self.keys[end] = tip_key(end)
            self.all_tips ^= self.keys[end]

    cdef int *new_ints(self, int count) except NULL:
        return <int *> self.arena.take(count * sizeof(int))

    cdef void load(self, const int *parents, const double *point) noexcept nogil:
        """Its process and its sites must have been set."""
        cdef Node node, taxa = self.taxa, root = self.target.branches
        cdef End end
        cdef End *free_end = self.facing
        for node in range(taxa, root + 1):
            end = taxa + 3 * (node - taxa)
            self.ring[end], self.ring[end + 1], self.ring[end + 2] = end + 1, end + 2, end
            free_end[node] = end + (node != root)
        self.tree_length = 0
        for node in range(root):
            end = node if node < taxa else taxa + 3 * (node - taxa)
            self._link(end, free_end[parents[node]], node)
            free_end[parents[node]] += 1
            self.set_length(node, point[node])
            self.tree_length += point[node]
        for node in range(taxa, root + 1):
            self.facing[node] = -1
        self._find_keys(self.back[0])

    cdef uint64_t _find_keys(self, End end) noexcept nogil:
        if end >= self.taxa:
            self.keys[end] = self._find_keys(self.left(end)) ^ self._find_keys(self.right(end))
        self.keys[self.back[end]] = self.keys[end] ^ self.all_tips
        return self.keys[end]

    cdef inline uint64_t clade(self, uint64_t side) noexcept nogil:
        """Of the two sides of a branch, the key of that without tip 0."""
        return side ^ self.all_tips if has_first_tip(side) else side

    cdef void store(self, int *parents, double *point) noexcept nogil:
        """In the canonical order of `Topology`."""
        cdef int label = self.taxa
        self._find_smallest(self.back[0])
        parents[0] = self._store_below(self.back[0], parents, point, &label)
        point[0] = self.lengths[self.branch[0]]

    cdef int _find_smallest(self, End end) noexcept nogil:
        cdef int smallest = end
        if end >= self.taxa:
            smallest = self._find_smallest(self.left(end))
            smallest = min(smallest, self._find_smallest(self.right(end)))
        self.smallest[self.node[end]] = smallest
        return smallest

    cdef int _store_below(self, End end, int *parents, double *point, int *label) noexcept nogil:
        if end < self.taxa:
            return end
        cdef End one = self.left(end), other = self.right(end)
        if self.smallest[self.node[other]] < self.smallest[self.node[one]]:
            one, other = other, one
        cdef int first = self._store_below(one, parents, point, label)
        cdef End second = self._store_below(other, parents, point, label)
        parents[first] = parents[second] = label[0]
        point[first] = self.lengths[self.branch[one]]
        point[second] = self.lengths[self.branch[other]]
        label[0] += 1
        return label[0] - 1

    cdef inline End left(self, End end) noexcept nogil:
        """With `right`, the far ends of the two other branches of an inner end's node."""
        return self.back[self.ring[end]]

    cdef inline End right(self, End end) noexcept nogil:
        return self.back[self.ring[self.ring[end]]]

    cdef inline void join(self, End one, End other, BranchIndex branch) noexcept nogil:
        """The key of `one` must be right."""
        self._link(one, other, branch)
        self.keys[other] = self.keys[one] ^ self.all_tips

    cdef inline void _link(self, End one, End other, BranchIndex branch) noexcept nogil:
        self.back[one], self.back[other] = other, one
        self.branch[one] = self.branch[other] = branch

    cdef inline void turn_at_random(self, End end, uint64_t *stream) noexcept nogil:
        """The sense of a ring decides the order of a sweep, which must not depend on the past."""
        cdef End second = self.ring[end], third = self.ring[second]
        if coin(stream):
            self.ring[end], self.ring[third], self.ring[second] = third, second, end

    cdef inline void set_length(self, BranchIndex branch, double length) noexcept nogil:
        self.lengths[branch] = length
        self.process.transition(self.matrices + branch * self.sites.matrices, length)

    cdef inline Partial *partial(self, End end) noexcept nogil:
        """Its node must face it."""
        return &self.partials[self.node[end]]

    cdef inline Transition *matrices_at(self, End end) noexcept nogil:
        return self.matrices + self.branch[end] * self.sites.matrices

    cdef inline Side side(self, End end) noexcept nogil:
        return through(self.partial(end), self.matrices_at(end))

    cdef inline Fitch *fitch_at(self, End end) noexcept nogil:
        return self.fitch + self.node[end] * self.target.constraints.words

    cdef void face(self, End end) noexcept nogil:
        if self.facing[self.node[end]] == end:
            return
        cdef End one = self.left(end), other = self.right(end)
        self.face(one)
        self.face(other)
        combine(self.sites, self.partial(end), self.side(one), self.side(other))
        self.target.constraints.join(self.fitch_at(end), self.fitch_at(one), self.fitch_at(other))
        self.facing[self.node[end]] = end

    cdef void surround(self, End end) noexcept nogil:
        """Have all other nodes face an inner end's node, which may then change."""
        self.face(self.back[end])
        self.face(self.left(end))
        self.face(self.right(end))

    cdef void evaluate(self, Partial *scratch, Bases *kept) noexcept nogil:
        cdef End end = self.back[0]
        self.surround(end)
        weigh_by_frequencies(self.sites, self.process, scratch, self.side(0))
        self.log_likelihood = tripod(
            self.sites, self.process, self.side(self.left(end)), self.side(self.right(end)),
            scratch, kept,
        )
