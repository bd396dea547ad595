# The log likelihood of a whole tree, keeping no partial longer than it is needed.
#
# A few blocks at a time go through the whole tree. Larger subtrees come first, so that only about
# log2(taxa) partials wait at once, and all stay in the cache.

cdef enum:
    CHUNK = 16  # blocks
    SLOTS = 34


cdef struct Join:
    int node, one, other
    int slot  # of the result and of an inner `one`; an inner `other` is in the next


@cython.final
cdef class Pruning:
    """It has scratch space, so each thread needs its own."""

    cdef Arena arena
    cdef Sites sites
    cdef Process process
    cdef int root, join_count
    cdef int *children  # by node, three
    cdef int *sizes  # by node
    cdef Join *joins  # in postorder
    cdef Transition *matrices  # by branch, for one strip
    cdef double *lengths
    cdef Bases *slots

    def __init__(self, Sites sites):
        self.arena, self.sites, self.process = Arena(), sites, Process(sites)
        self.root = 2 * sites.taxa - 3
        self.children = <int *> self.arena.take(3 * (self.root + 1) * sizeof(int))
        self.sizes = <int *> self.arena.take((self.root + 1) * sizeof(int))
        self.joins = <Join *> self.arena.take(sites.taxa * sizeof(Join))
        self.matrices = <Transition *> self.arena.take((self.root + LANES) * sizeof(Transition))
        self.lengths = <double *> self.arena.take((self.root + LANES) * sizeof(double))
        self.slots = <Bases *> self.arena.take(SLOTS * CHUNK * sizeof(Bases))

    cdef void plan(self, const int *parents) noexcept nogil:
        """Branch i joins node i to its parent, and the last node is the root."""
        cdef int node
        cdef int *top = self.children + 3 * self.root
        memset(self.sizes, 0, (self.root + 1) * sizeof(int))
        for node in range(self.root):
            self.children[3 * parents[node] + self.sizes[parents[node]]] = node
            self.sizes[parents[node]] += 1
        self.join_count = 0
        for node in range(3):
            self._count(top[node])
            self._order(top[node], node)

    cdef int _count(self, int node) noexcept nogil:
        cdef int *below = self.children + 3 * node
        self.sizes[node] = 1
        if node >= self.sites.taxa:
            self.sizes[node] = self._count(below[0]) + self._count(below[1])
            if self.sizes[below[0]] < self.sizes[below[1]]:
                below[0], below[1] = below[1], below[0]
        return self.sizes[node]

    cdef void _order(self, int node, int slot) noexcept nogil:
        cdef const int *below = self.children + 3 * node
        if node >= self.sites.taxa:
            self._order(below[0], slot)
            self._order(below[1], slot + 1)
            self.joins[self.join_count] = Join(node, below[0], below[1], slot)
            self.join_count += 1

    cdef double evaluate(self, const double *point, Bases *kept, double *by_subset) noexcept nogil:
        """Of the planned tree. Each cell's likelihoods are left in `kept`."""
        cdef double value = 0
        cdef int i, first
        memcpy(self.lengths, point, self.root * sizeof(double))
        self.process.set(point + self.root)
        for i in range(self.sites.matrices):
            self._fill_matrices(&self.sites.strips[i])
            for first in range((self.sites.strips[i].blocks + CHUNK - 1) // CHUNK):
                self._prune(&self.sites.strips[i], first * CHUNK, kept)
        for i in range(self.sites.subsets):
            by_subset[i] = log_of_mixture(self.sites, self.process, kept, i)
            value += by_subset[i]
        return value

    cdef void _fill_matrices(self, const Strip *strip) noexcept nogil:
        cdef const Transition *projections = self.process.spectra[strip.subset].projections
        cdef const double *rates = self.process.rates + 3 * strip.matrix
        cdef vec wide[3]
        cdef double changes[3]
        cdef int first = 0, i, k
        while first < self.root:
            for k in range(3):
                wide[k] = vexpm1(load(self.lengths + first) * rates[k])
            for i in range(LANES):
                for k in range(3):
                    changes[k] = (<double *> &wide[k])[i]
                fill_matrix(&self.matrices[first + i], projections, changes)
            first += LANES

    cdef void _prune(self, const Strip *strip, int first, Bases *kept) noexcept nogil:
        cdef int i, b, count = min(<int> CHUNK, strip.blocks - first)
        cdef int block = strip.first_block + first
        cdef const int *top = self.children + 3 * self.root
        cdef Cursor x, y, z
        cdef Bases product
        cdef Bases *to
        cdef Join join
        for i in range(self.join_count):
            join = self.joins[i]
            _aim_at_node(&x, self, join.one, join.slot, block)
            _aim_at_node(&y, self, join.other, join.slot + 1, block)
            combine_blocks(self.slots + join.slot * CHUNK, &x, &y, count)
        _aim_at_node(&x, self, top[0], 0, block)
        _aim_at_node(&y, self, top[1], 1, block)
        _aim_at_node(&z, self, top[2], 2, block)
        to = kept + strip.first_cell + first
        for b in range(count):
            product = times(times(seen(&x, b), seen(&y, b)), seen(&z, b))
            to[b].a = mixed(product, self.process.spectra[strip.subset].frequencies)
            to[b].power = product.power


cdef inline inlined _aim_at_node(
    Cursor *at, Pruning pruning, int node, int slot, int block
) noexcept nogil:
    aim(
        at,
        pruning.slots + slot * CHUNK,
        pruning.sites.tips[node].codes + block * WIDTH if node < pruning.sites.taxa else NULL,
        pruning.matrices + node,
        pruning.sites.is_fast,
    )


def log_likelihoods(Sites sites, const int[:, ::1] parents, const double[:, ::1] points):
    """Of each tree, in the order of `Topology`."""
    cdef Pruning pruning = Pruning(sites)
    cdef Bases *kept = sites.new_cells(pruning.arena)
    cdef double[::1] values = np.empty(len(parents)), by_subset = np.empty(sites.subsets)
    cdef Py_ssize_t i
    cdef unsigned before
    with nogil:
        before = flush_subnormals()
        for i in range(parents.shape[0]):
            pruning.plan(&parents[i, 0])
            values[i] = pruning.evaluate(&points[i, 0], kept, &by_subset[0])
        restore_subnormals(before)
    return np.asarray(values)
