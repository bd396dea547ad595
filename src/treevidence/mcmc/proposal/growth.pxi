# A tree that grows by one taxon at a time, in a fixed order, hung from the first of them.
# Each topology grows in exactly one way. A branch is known by the node below it.

from libc.string cimport memmove

cdef extern from "mcmc/proposal/parsimony.h" nogil:
    enum: SITES_A_WORD
    ctypedef struct Sets:
        pass
    Sets fitch_sets(Sets x, Sets y)
    int count_disjoint(Sets x, Sets y)
    int count_unequal(Sets x, Sets y)


@cython.final
cdef class Growth:
    """Scratch space, so each thread needs its own."""

    cdef Arena arena
    cdef int taxa, words, size
    cdef const int *order  # of the taxa
    cdef int *joints  # by step: the node that the taxon brings
    cdef int *targets  # by step: the branch that it joins
    cdef int *parents
    cdef int *siblings
    cdef int *children  # one of the two
    cdef int *nodes  # the first `size` are the branches, each before those below it
    cdef int *changes  # the fewest that the branch can have
    cdef int *costs  # in changes, of adding the next taxon to the branch
    cdef uint64_t *clades  # the key of the tips below
    cdef Sets *down
    cdef Sets *up
    cdef double *lengths  # of the whole tree
    cdef double *weights  # scratch, with the next, for the models of placements and lengths
    cdef double *shapes
    cdef void **features
    cdef double *logs  # scratch, with the next two, for `Groups` and `Scales`
    cdef double *scales
    cdef double *standard

    def __init__(self, const uint8_t[:, :] states, int logs):
        """From the sites that parsimony is to see, with room for so many `logs`."""
        cdef int nodes = 2 * states.shape[0] - 2, tip, site, base
        cdef uint64_t *words
        self.arena, self.taxa = Arena(), states.shape[0]
        self.words = max(1, (states.shape[1] + SITES_A_WORD - 1) // SITES_A_WORD)
        self.joints = <int *> self.arena.take(8 * nodes * sizeof(int))
        self.targets, self.parents = self.joints + nodes, self.joints + 2 * nodes
        self.siblings, self.children = self.joints + 3 * nodes, self.joints + 4 * nodes
        self.nodes, self.changes = self.joints + 5 * nodes, self.joints + 6 * nodes
        self.costs = self.joints + 7 * nodes
        self.clades = <uint64_t *> self.arena.take(nodes * sizeof(uint64_t))
        self.lengths = <double *> self.arena.take(3 * nodes * sizeof(double))
        self.weights, self.shapes = self.lengths + nodes, self.lengths + 2 * nodes
        self.features = <void **> self.arena.take(MOST_FEATURES * nodes * sizeof(void *))
        self.logs = <double *> self.arena.take(3 * logs * sizeof(double))
        self.scales, self.standard = self.logs + logs, self.logs + 2 * logs
        self.down = <Sets *> self.arena.take(nodes * self.words * sizeof(Sets))
        self.up = <Sets *> self.arena.take(nodes * self.words * sizeof(Sets))
        memset(self.down, 255, self.taxa * self.words * sizeof(Sets))
        for tip in range(self.taxa):
            self.clades[tip] = tip_key(tip)
            for site in range(states.shape[1]):
                words = <uint64_t *> &self.down[tip * self.words + site // SITES_A_WORD]
                for base in range(4):
                    if not states[tip, site] >> base & 1:
                        words[base * LANES + site // 64 % LANES] ^= 1ULL << site % 64

    cdef void plan(self, const int *order, const int *parents, const double *point) noexcept nogil:
        """Find how a given tree grows, by plucking its taxa in reverse."""
        cdef int node, step, joint, last = 2 * self.taxa - 3
        memcpy(self.parents, parents, last * sizeof(int))
        memcpy(self.lengths, point, last * sizeof(double))
        self.parents[last] = -1
        reroot(self.parents, self.lengths, order[0])
        cdef int *both = self.children  # the exclusive or of a node's children
        memset(both, 0, (last + 1) * sizeof(int))
        for node in range(last + 1):
            if node != order[0]:
                both[self.parents[node]] ^= node
        for step in range(self.taxa - 1, 1, -1):
            joint = self.parents[order[step]]
            node = both[joint] ^ order[step]
            self.joints[step], self.targets[step] = joint, node
            self.parents[node] = self.parents[joint]
            both[self.parents[joint]] ^= joint ^ node

    cdef void begin(self, const int *order) noexcept nogil:
        """With the one branch between the first two taxa."""
        self.order, self.size, self.nodes[0] = order, 1, order[1]
        self.parents[order[0]], self.parents[order[1]] = -1, order[0]

    cdef void add(self, int step) noexcept nogil:
        cdef int tip = self.order[step], node = self.targets[step], joint = self.joints[step]
        cdef int above = self.parents[node], place = 0, one, other, w
        while self.nodes[place] != node:
            place += 1
        memmove(self.nodes + place + 2, self.nodes + place, (self.size - place) * sizeof(int))
        self.nodes[place], self.nodes[place + 1] = joint, tip
        self.size += 2
        if place:
            self.siblings[joint] = self.siblings[node]
            self.siblings[self.siblings[node]] = joint
        self.parents[joint], self.parents[node], self.parents[tip] = above, joint, joint
        self.siblings[node], self.siblings[tip] = tip, node
        self.children[above], self.children[joint] = joint, tip
        while joint >= self.taxa:
            one = self.children[joint]
            other = self.siblings[one]
            self.clades[joint] = self.clades[one] ^ self.clades[other]
            for w in range(self.words):
                self.down[joint * self.words + w] = fitch_sets(
                    self.down[one * self.words + w], self.down[other * self.words + w]
                )
            joint = self.parents[joint]

    cdef int survey(self, int tip) noexcept nogil:
        """Fill `changes`, and `costs` for adding `tip`. Return the lowest cost."""
        cdef int i, w, node, changes, cost, least = 1 << 30, words = self.words
        cdef Sets up, down
        for i in range(self.size):
            node, changes, cost = self.nodes[i], 0, 0
            for w in range(words):
                if i:
                    up = fitch_sets(
                        self.up[self.parents[node] * words + w],
                        self.down[self.siblings[node] * words + w],
                    )
                else:
                    up = self.down[self.order[0] * words + w]
                self.up[node * words + w], down = up, self.down[node * words + w]
                changes += count_disjoint(up, down)
                cost += count_disjoint(fitch_sets(up, down), self.down[tip * words + w])
            self.changes[node], self.costs[node], least = changes, cost, min(least, cost)
        return least

    cdef inline int doubtful_changes(self, int node) noexcept nogil:
        """How many more changes the branch has in some of the most parsimonious histories."""
        cdef int w, count = -self.changes[node]
        for w in range(node * self.words, (node + 1) * self.words):
            count += count_unequal(self.up[w], self.down[w])
        return count

    cdef inline uint64_t key_below(self, int node) noexcept nogil:
        """Of the clade and its two halves."""
        if node < self.taxa:
            return 0
        cdef uint64_t half = self.clades[self.children[node]]
        return scramble(self.clades[node] + 3 * min(half, half ^ self.clades[node]))

    cdef inline uint64_t key_above(self, int node) noexcept nogil:
        """Of the clade and its sister."""
        if self.parents[node] < self.taxa:
            return 0
        return scramble(self.clades[node] + 5 * self.clades[self.siblings[node]])
