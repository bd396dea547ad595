# An alignment laid out for partial likelihoods across patterns. Include it after vectors.pxi, and
# before process.pxi and partials.pxi.

cimport cython
from libc.string cimport memcpy

from treevidence.likelihood.kernels import kernel_for
from treevidence.models.parameters import layout_of
from treevidence.data.patterns import jc69_patterns, subset_patterns

cdef extern from "likelihood/by_site/bases.h" nogil:
    # As with `vec`, Cython takes a `row` for a number; a scalar must go through `filled`.
    ctypedef float real
    ctypedef float row
    ctypedef float wholes
    enum: WIDTH
    const real LEAST_REAL
    ctypedef struct Bases:
        row a, c, g, t
        wholes power
    ctypedef struct Transition:
        real entries[16]
    ctypedef struct LogSum:
        pass
    ctypedef struct Cursor:
        pass
    row filled(real x)
    row larger(row a, row b)
    double row_sum(row x)
    row quotient(row x, row y)
    row total(Bases x)
    row dot(Bases x, Bases y)
    Bases times(Bases x, Bases y)
    Bases weighted(Bases x, const real *by)
    row mixed(Bases x, const real *by)
    Bases evolved(Bases x, const real *matrix)
    Bases rescaled(Bases x)
    Bases tip_bases(const uint8_t *codes)
    void aim(
        Cursor *at, const Bases *cells, const uint8_t *codes, const Transition *matrix, bint is_even
    )
    Bases held(const Cursor *at, int block)
    Bases seen(const Cursor *at, int block)
    row two_to(wholes power)
    Bases sum_of_categories(
        const Bases *cells, int stride, int categories, real share, row invariant
    )
    void fill_matrix(Transition *out, const Transition *projections, const double *changes)
    LogSum no_logs()
    void add_log(LogSum *sum, row x, wholes power, row weights)
    void add_unit_log(LogSum *sum, row x, wholes power)
    double log_total(LogSum sum)
    unsigned flush_subnormals()
    void restore_subnormals(unsigned before)


cdef struct Partial:
    # The likelihood of one side of a branch, given the base at its end. A tip has only codes.
    Bases *cells
    const uint8_t *codes


cdef struct Strip:
    # The patterns of one subset in one gamma category. A *block* is WIDTH patterns, and a *cell*
    # is a block in one category.
    int first_cell, first_block, blocks
    int subset, matrix
    bint is_mixed  # with other categories or with invariant sites, before the log is taken


cdef struct Span:
    # A subset's strips.
    int first_strip, categories
    bint has_invariant


@cython.final
cdef class Arena:
    """Aligned memory that is freed with its owner."""

    cdef list buffers

    def __cinit__(self):
        self.buffers = []

    cdef void *reserve(self, size_t size) except NULL:
        """It takes up no memory until it is written to."""
        cdef Buffer buffer = Buffer(size // sizeof(vec) + 1)
        self.buffers.append(buffer)
        return buffer.data

    cdef void *take(self, size_t size) except NULL:
        """Filled with zeros."""
        return memset(self.reserve(size), 0, size)


@cython.final
cdef class Sites:
    """The patterns of an alignment under a model. Threads may share it."""

    cdef Arena arena
    cdef readonly object model
    cdef readonly int taxa, subsets, coordinates
    cdef readonly int matrices  # that a branch needs
    cdef readonly int blocks, cells
    cdef readonly bint has_mixture
    cdef bint is_fast
    cdef Span *spans  # by subset
    cdef Strip *strips  # by matrix
    cdef row *weights  # by block
    cdef uint8_t *is_unit  # by block: whether no weight is above 1
    cdef uint8_t *constant  # by pattern: the bases at which it could be invariant
    cdef Partial *tips

    def __init__(self, alignment, model):
        self.arena, self.model, self.is_fast = Arena(), model, kernel_for(model).is_fast
        first, *others = model.substitutions
        if not others and len(set(first.ties)) == 1 and not first.free_frequencies:
            parts = [jc69_patterns(alignment).padded(WIDTH)]
        else:
            parts = [part.padded(WIDTH) for part in subset_patterns(alignment, model.subset_sites)]
        self.taxa, self.subsets = len(alignment.taxa), len(parts)
        self.coordinates = layout_of(model).size
        self.matrices = sum([substitution.categories for substitution in model.substitutions])
        self.reserve(sum([len(part.weights) for part in parts]) // WIDTH)
        cdef int subset, matrix = 0, blocks
        cdef bint is_mixed
        for subset, substitution in enumerate(model.substitutions):
            blocks = len(parts[subset].weights) // WIDTH
            is_mixed = substitution.categories > 1 or substitution.invariant
            self.spans[subset] = Span(matrix, substitution.categories, substitution.invariant)
            for matrix in range(matrix, matrix + self.spans[subset].categories):
                self.strips[matrix] = Strip(
                    self.cells, self.blocks, blocks, subset, matrix, is_mixed
                )
                self.cells += blocks
            matrix, self.blocks = matrix + 1, self.blocks + blocks
            self.has_mixture |= is_mixed
        self._fill(
            np.ascontiguousarray(np.hstack([part.states for part in parts])),
            np.hstack([part.weights for part in parts]),
        )

    @property
    def partial_bytes(self):
        return self.cells * sizeof(Bases)

    cdef int reserve(self, size_t blocks) except -1:
        self.spans = <Span *> self.arena.take(self.subsets * sizeof(Span))
        self.strips = <Strip *> self.arena.take(self.matrices * sizeof(Strip))
        self.weights = <row *> self.arena.take(blocks * sizeof(row))
        self.is_unit = <uint8_t *> self.arena.take(blocks)
        self.constant = <uint8_t *> self.arena.take(blocks * WIDTH)
        self.tips = <Partial *> self.arena.take(self.taxa * sizeof(Partial))
        cdef uint8_t *codes = <uint8_t *> self.arena.take(self.taxa * blocks * WIDTH)
        cdef int tip
        for tip in range(self.taxa):
            self.tips[tip].codes = codes + tip * blocks * WIDTH
        return 0

    cdef _fill(self, const uint8_t[:, ::1] states, const double[:] weights):
        cdef const uint8_t[::1] constant = np.bitwise_and.reduce(states, axis=0)
        cdef int pattern
        memcpy(<void *> self.tips[0].codes, &states[0, 0], <size_t> self.taxa * len(weights))
        memcpy(self.constant, &constant[0], len(weights))
        for pattern in range(len(weights)):
            (<real *> self.weights)[pattern] = weights[pattern]
        self.find_units()

    cdef void find_units(self) noexcept nogil:
        """A padding has the weight 0, but may count as 1, since its likelihood is 1."""
        cdef int pattern
        memset(self.is_unit, True, self.blocks)
        for pattern in range(self.blocks * WIDTH):
            if (<real *> self.weights)[pattern] > 1:
                self.is_unit[pattern // WIDTH] = False

    cdef Bases *new_cells(self, Arena arena) except NULL:
        return <Bases *> arena.reserve(self.cells * sizeof(Bases))

    cdef Partial *new_partials(self, Arena arena, int count) except NULL:
        cdef Partial *partials = <Partial *> arena.take(count * sizeof(Partial))
        cdef Bases *room = <Bases *> arena.reserve(<size_t> count * self.cells * sizeof(Bases))
        cdef size_t i
        for i in range(<size_t> count):
            partials[i].cells = room + i * self.cells
        return partials

    cdef Transition *new_matrices(self, Arena arena, int branches) except NULL:
        """Branch i's start at i * self.matrices."""
        return <Transition *> arena.take(<size_t> branches * self.matrices * sizeof(Transition))
