# The log likelihood of a whole tree, keeping no partial longer than it is needed.
#
# A few blocks at a time go through the whole tree. Larger subtrees come first, so that only about
# log2(taxa) partials wait at once, and all stay in the cache.

cdef enum:
    CHUNK = 16  # blocks
    SLOTS = 34
    SLOT_ROWS = 7 * (MOST_STATES + 2)  # at least CHUNK cells of DNA

# Above this chance that a character is constant, its complement is not found by subtraction.
cdef double MOSTLY_CONSTANT = 0.75


cdef struct Evaluation:
    Bases *cells  # each one's likelihoods
    double *by_subset  # the log likelihoods
    double *observable  # by part: the chance that a character is, if it has a condition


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
    cdef int matrix_size  # of each of those
    cdef double *lengths
    cdef row *slots

    def __init__(self, Sites sites):
        self.arena, self.sites, self.process = Arena(), sites, Process(sites)
        self.root = 2 * sites.taxa - 3
        self.children = <int *> self.arena.take(3 * (self.root + 1) * sizeof(int))
        self.sizes = <int *> self.arena.take((self.root + 1) * sizeof(int))
        self.joins = <Join *> self.arena.take(sites.taxa * sizeof(Join))
        cdef size_t size = 1
        for i in range(sites.strip_count):
            size = max(size, <size_t> matrix_size(sites.strips[<int> i].states))
        self.matrices = <Transition *> self.arena.take(
            (self.root + LANES) * size * sizeof(Transition)
        )
        self.lengths = <double *> self.arena.take((self.root + LANES) * sizeof(double))
        self.slots = <row *> self.arena.take(SLOTS * SLOT_ROWS * sizeof(row))

    cdef Evaluation new_evaluation(self):
        return Evaluation(
            self.sites.new_cells(self.arena),
            <double *> self.arena.take(self.sites.subsets * sizeof(double)),
            <double *> self.arena.take(self.sites.span_count * sizeof(double)),
        )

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

    cdef double evaluate(self, const double *point, Evaluation *out) noexcept nogil:
        """Of the planned tree."""
        cdef double value = 0
        cdef int i
        memcpy(self.lengths, point, self.root * sizeof(double))
        self.process.set(point + self.root)
        memset(out.by_subset, 0, self.sites.subsets * sizeof(double))
        for i in range(self.sites.span_count):
            out.by_subset[self.sites.spans[i].subset] += self._evaluate_part(i, out)
        for i in range(self.sites.subsets):
            value += out.by_subset[i]
        return value

    cdef double _evaluate_part(self, int part, Evaluation *out) noexcept nogil:
        cdef const Span *span = &self.sites.spans[part]
        cdef const Strip *strip
        cdef double observable = 0
        cdef int i, first
        for i in range(span.first_strip, span.first_strip + span.categories):
            strip = &self.sites.strips[i]
            self.fill_matrices(strip)
            if strip.states != NULL:
                self._prune_states(strip, out.cells)
            for first in range((strip.blocks + CHUNK - 1) // CHUNK if strip.states == NULL else 0):
                self._prune(strip, first * CHUNK, out.cells)
            if span.unobservable:
                observable += self._observable(strip, out.cells) / span.categories
        cdef double value = log_of_mixture(self.sites, self.process, out.cells, part)
        if not span.unobservable:
            return value
        out.observable[part] = observable
        # Near underflow, the ratio of two likelihoods could come out as anything.
        if not observable > 1e12 * LEAST_REAL:
            return -INFINITY
        return value - span.conditioned * log(observable)

    cdef double _observable(self, const Strip *strip, const Bases *kept) noexcept nogil:
        """The chance of it in one category, once that has been pruned."""
        cdef const Span *span = &self.sites.spans[strip.part]
        cdef double constant = 0, others = 0, chance
        cdef int i
        for i in range(span.unobservable):
            chance = span.copies[i] * likelihood_at(kept + strip.first_cell, span.observed + i)
            if i < span.constants:
                constant += chance
            else:
                others += chance
        if constant < MOSTLY_CONSTANT:
            return 1 - constant - others
        return chance_of_variation(self, strip) - others

    cdef inline const real *matrix(self, int node) noexcept nogil:
        return <const real *> (self.matrices + node * self.matrix_size)

    cdef inline row *slot(self, int number) noexcept nogil:
        return self.slots + number * SLOT_ROWS

    cdef inline const View *view(
        self, View *view, int node, const row *cells, int block
    ) noexcept nogil:
        """Up a node's branch. An inner one has its partial in `cells`."""
        view.cells, view.codes, view.p = cells, NULL, self.matrix(node)
        if node < self.sites.taxa:
            view.codes = self.sites.tips[node].codes + block * WIDTH
        return view

    cdef void fill_matrices(self, const Strip *strip) noexcept nogil:
        cdef int i
        self.matrix_size = matrix_size(strip.states)
        if strip.states == NULL:
            self._fill_for_bases(strip)
            return
        for i in range(self.root):
            self.process.strip_transition(strip, <Transition *> self.matrix(i), self.lengths[i])

    cdef void _fill_for_bases(self, const Strip *strip) noexcept nogil:
        cdef const Transition *projections = self.process.spectra[strip.part].projections
        cdef const double *rates = self.process.rates + strip.first_rate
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
            combine_blocks(<Bases *> self.slot(join.slot), &x, &y, count)
        _aim_at_node(&x, self, top[0], 0, block)
        _aim_at_node(&y, self, top[1], 1, block)
        _aim_at_node(&z, self, top[2], 2, block)
        to = kept + strip.first_cell + first
        for b in range(count):
            product = times(times(seen(&x, b), seen(&y, b)), seen(&z, b))
            to[b].a = mixed(product, self.process.spectra[strip.part].frequencies)
            to[b].power = product.power

    cdef void _prune_states(self, const Strip *strip, Bases *kept) noexcept nogil:
        cdef const States *states = strip.states
        cdef const int *top = self.children + 3 * self.root
        cdef int i, block, count, first = 0
        cdef View x, y
        cdef Join join
        while first < strip.blocks:
            block = strip.first_block + first
            count = min(SLOT_ROWS // <int> CELL(states, 1), strip.blocks - first)
            for i in range(self.join_count):
                join = self.joins[i]
                combine_states(
                    states, self.slot(join.slot),
                    self.view(&x, join.one, self.slot(join.slot), block),
                    self.view(&y, join.other, self.slot(join.slot + 1), block), count,
                )
            weigh_states(
                states, self.slot(3), self.view(&x, top[2], self.slot(2), block),
                self.process.basis(strip).frequencies, count,
            )
            tripod_states(
                states, kept + strip.first_cell + first,
                self.view(&x, top[0], self.slot(0), block),
                self.view(&y, top[1], self.slot(1), block), self.slot(3), count,
            )
            first += count


cdef inline inlined _aim_at_node(
    Cursor *at, Pruning pruning, int node, int slot, int block
) noexcept nogil:
    aim(
        at,
        <const Bases *> pruning.slot(slot),
        pruning.sites.tips[node].codes + block * WIDTH if node < pruning.sites.taxa else NULL,
        pruning.matrices + node,
        pruning.sites.is_fast,
    )


include "variation.pxi"


def log_likelihoods(Sites sites, const int[:, ::1] parents, const double[:, ::1] points):
    """Of each tree, in the order of `Topology`."""
    cdef Pruning pruning = Pruning(sites)
    cdef Evaluation evaluation = pruning.new_evaluation()
    cdef double[::1] values = np.empty(len(parents))
    cdef Py_ssize_t i
    cdef unsigned before
    with nogil:
        before = flush_subnormals()
        for i in range(parents.shape[0]):
            pruning.plan(&parents[i, 0])
            values[i] = pruning.evaluate(&points[i, 0], &evaluation)
        restore_subnormals(before)
    return np.asarray(values)
