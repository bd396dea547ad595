# An alignment laid out for partial likelihoods across patterns. Include it after vectors.pxi, and
# before process.pxi and partials.pxi.

cimport cython

from treevidence.likelihood.kernels import kernel_for
from treevidence.models.parameters import layout_of
from treevidence.data.patterns import jc69_patterns, subset_patterns

cdef extern from "likelihood/by_site/bases.h" nogil:
    # As with `vec`, Cython takes a `row` for a number; a scalar must go through `filled`.
    ctypedef float real
    ctypedef float row
    enum: WIDTH
    const real LEAST_REAL
    ctypedef struct Bases:
        row a, c, g, t
    ctypedef struct Transition:
        real entries[16]
    ctypedef struct LogSum:
        pass
    row filled(real x)
    row larger(row a, row b)
    double row_sum(row x)
    row quotient(row x, row y)
    row total(Bases x)
    row peak(Bases x)
    row dot(Bases x, Bases y)
    Bases times(Bases x, Bases y)
    Bases scaled(Bases x, row by)
    Bases weighted(Bases x, const real *by)
    row mixed(Bases x, const real *by)
    Bases evolved(Bases x, const Transition *matrix)
    Bases evolved_evenly(Bases x, row kept, row each)
    void fill_matrix(Transition *out, const Transition *projections, const double *changes)
    row rescaling(row x, row weights, row *twos)
    LogSum no_logs()
    void add_log(LogSum *sum, row x, row weights)
    double log_total(LogSum sum)
    unsigned flush_subnormals()
    void restore_subnormals(unsigned before)


cdef struct Partial:
    # The likelihood of one side of a branch, given the base at its end. An inner one holds Bases
    # by subset, block and category. A tip's is the same in every category, and is held once.
    Bases *data
    double log_scale  # what rescaling has taken out of the whole alignment's log likelihood
    bint is_tip


cdef struct Span:
    # Where a subset lies. A block is WIDTH patterns.
    int first_block, blocks
    int moving  # gamma categories
    int categories  # with +I there is one more, whose rate is zero
    int first_matrix
    size_t offset  # in an inner partial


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
    """The patterns of an alignment under a model. It never changes, so threads may share it."""

    cdef Arena arena
    cdef readonly object model
    cdef readonly int taxa, subsets, blocks, coordinates
    cdef readonly int matrices  # that a branch needs
    cdef readonly size_t partial_bytes, term_bytes
    cdef bint is_fast
    cdef Span *spans
    cdef row *weights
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
        self.spans = <Span *> self.arena.take(self.subsets * sizeof(Span))
        cdef Span *span = self.spans
        for part, substitution in zip(parts, model.substitutions):
            span.first_block, span.blocks = self.blocks, len(part.weights) // WIDTH
            span.moving, span.first_matrix = substitution.categories, self.matrices
            span.categories = span.moving + substitution.invariant
            span.offset = self.partial_bytes // sizeof(Bases)
            self.blocks += span.blocks
            self.matrices += span.moving
            self.partial_bytes += <size_t> span.blocks * span.categories * sizeof(Bases)
            self.term_bytes += <size_t> span.blocks * (1 + 3 * span.moving) * sizeof(row)
            span += 1
        self._fill(
            np.hstack([part.states for part in parts]), np.hstack([part.weights for part in parts])
        )

    cdef _fill(self, const uint8_t[:, :] states, const double[:] weights):
        cdef int tip, pattern, base
        cdef real *lanes
        self.weights = <row *> self.arena.take(self.blocks * sizeof(row))
        for pattern in range(self.blocks * WIDTH):
            (<real *> self.weights)[pattern] = weights[pattern]
        self.tips = <Partial *> self.arena.take(self.taxa * sizeof(Partial))
        for tip in range(self.taxa):
            self.tips[tip].data = <Bases *> self.arena.take(self.blocks * sizeof(Bases))
            self.tips[tip].is_tip = True
            for pattern in range(self.blocks * WIDTH):
                lanes = <real *> &self.tips[tip].data[pattern // WIDTH] + pattern % WIDTH
                for base in range(4):
                    lanes[base * WIDTH] = states[tip, pattern] >> base & 1

    cdef Partial *new_partials(self, Arena arena, int count) except NULL:
        cdef Partial *partials = <Partial *> arena.take(count * sizeof(Partial))
        cdef char *room = <char *> arena.reserve(count * self.partial_bytes)
        cdef int i
        for i in range(count):
            partials[i].data = <Bases *> (room + i * self.partial_bytes)
        return partials

    cdef Transition *new_matrices(self, Arena arena, int branches) except NULL:
        """Branch i's start at i * self.matrices."""
        return <Transition *> arena.take(<size_t> branches * self.matrices * sizeof(Transition))
