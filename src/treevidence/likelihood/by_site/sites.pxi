# An alignment laid out for partial likelihoods across patterns. Include it after vectors.pxi, and
# before process.pxi and partials.pxi.

cimport cython
from libc.string cimport memcpy

from treevidence.likelihood.by_site.parts import is_plain_jc69, parts_of
from treevidence.models.parameters import layout_of

include "arithmetic.pxi"


cdef struct Partial:
    # The likelihood of one side of a branch, given the state at its end. A tip has only codes.
    row *cells
    const uint8_t *codes


cdef struct Strip:
    # The patterns of one part in one gamma category. A *block* is WIDTH patterns, and a *cell*
    # is a block in one category.
    int first_cell, first_block, blocks
    size_t first_row  # of a partial
    int part
    int matrix  # its place among a branch's matrices, in units of a `Transition`
    int first_rate  # among a `Process`'s
    bint is_mixed  # with other categories or with invariant sites, before the log is taken
    const States *states  # NULL for the fast path of DNA


cdef struct Span:
    # A part's strips. See parts.py for the fields from `observed` on.
    int subset, first_strip, categories
    bint has_invariant
    int observed, unobservable, constants
    unsigned ruled_out
    double conditioned
    const double *copies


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


cdef inline size_t cell_rows(const States *states) noexcept nogil:
    return sizeof(Bases) // sizeof(row) if states == NULL else CELL(states, 1)


cdef inline int matrix_size(const States *states) noexcept nogil:
    """In units of a `Transition`. The rows of a large one come in fours."""
    if states == NULL:
        return 1
    cdef int rows = states.count if states.count < 4 else (states.count + 3) // 4 * 4
    return (rows * states.stride + 15) // 16


cdef inline double cell_work(const States *states) noexcept nogil:
    """What a cell's arithmetic costs, beside one of DNA."""
    if states == NULL:
        return 1
    cdef int products = min(states.count, 4) if states.is_even else states.count  # for each state
    return 0.3 + states.count * (products + 5) / 35.0


@cython.final
cdef class Sites:
    """The patterns of an alignment under a model. Threads may share it."""

    cdef Arena arena
    cdef readonly object model
    cdef readonly list parts
    cdef readonly int taxa, subsets, coordinates
    cdef readonly int blocks, cells
    cdef readonly double cell_work, matrix_work  # of all cells and of a branch, as if of DNA
    cdef readonly bint has_mixture, is_conditioned
    cdef bint is_fast
    cdef int span_count, strip_count, rates
    cdef int matrices  # the room that a branch needs, in units of a `Transition`
    cdef size_t rows  # of a partial
    cdef Span *spans  # by part
    cdef Strip *strips
    cdef row *weights  # by block
    cdef uint8_t *is_unit  # by block: whether no weight is above 1
    cdef uint8_t *constant  # by pattern of DNA: the bases at which it could be invariant
    cdef unsigned *common  # the same, for the states of any pattern
    cdef Partial *tips

    def __init__(self, alignment, model, *, bint has_fast_path=True, unobservable=None):
        """`unobservable` gives those patterns weights, by part, as if they had been observed."""
        self.arena, self.model = Arena(), model
        self.is_fast = has_fast_path and is_plain_jc69(model)
        self.parts = parts_of(alignment, model, has_fast_path)
        self.taxa, self.subsets = len(alignment.taxa), len(model.substitutions)
        self.coordinates, self.span_count = layout_of(model).size, len(self.parts)
        self.strip_count = sum([part.substitution.categories for part in self.parts])
        padded = [part.padded(WIDTH, unobservable and unobservable[i])
                  for i, part in enumerate(self.parts)]
        self.reserve(sum([len(weights) for _, weights, _ in padded]) // WIDTH)
        for i, part in enumerate(self.parts):
            self._add_part(i, part, len(padded[i][1]) // WIDTH)
        self._fill(*[np.ascontiguousarray(np.hstack(arrays)) for arrays in zip(*padded)])

    @property
    def partial_bytes(self):
        return self.rows * sizeof(row)

    @property
    def matrix_bytes(self):
        return self.matrices * sizeof(Transition)

    @property
    def row_bytes(self):
        return sizeof(row)

    cdef int reserve(self, size_t blocks) except -1:
        self.spans = <Span *> self.arena.take(self.span_count * sizeof(Span))
        self.strips = <Strip *> self.arena.take(self.strip_count * sizeof(Strip))
        self.weights = <row *> self.arena.take(blocks * sizeof(row))
        self.is_unit = <uint8_t *> self.arena.take(blocks)
        self.constant = <uint8_t *> self.arena.take(blocks * WIDTH)
        self.common = <unsigned *> self.arena.take(blocks * WIDTH * sizeof(unsigned))
        self.tips = <Partial *> self.arena.take(self.taxa * sizeof(Partial))
        cdef uint8_t *codes = <uint8_t *> self.arena.take(self.taxa * blocks * WIDTH)
        cdef int tip
        for tip in range(self.taxa):
            self.tips[tip].codes = codes + tip * blocks * WIDTH
        return 0

    cdef int _add_part(self, int number, part, int blocks) except -1:
        cdef const States *states = self._new_states(part) if part.sets else NULL
        cdef const double[::1] copies = part.copies
        cdef Span *span = &self.spans[number]
        cdef int i, first = (span - 1).first_strip + (span - 1).categories if number else 0
        span[0] = Span(
            part.subset, first, part.substitution.categories, part.substitution.invariant,
            len(part.weights), len(part.copies), part.constants, part.ruled_out, part.conditioned,
            &copies[0],
        )
        cdef bint is_mixed = span.categories > 1 or span.has_invariant
        for i in range(first, first + span.categories):
            self.strips[i] = Strip(
                self.cells, self.blocks, blocks, self.rows, number, self.matrices, self.rates,
                is_mixed, states,
            )
            self.add_cells(states, blocks)
            self.matrices += matrix_size(states)
            self.rates += 3 if states == NULL else states.terms
            self.matrix_work += 1 if states == NULL else 2 * cell_work(states) + states.is_ordered
        self.blocks += blocks
        self.has_mixture |= is_mixed
        self.is_conditioned |= span.unobservable > 0
        return 0

    cdef void add_cells(self, const States *states, int count) noexcept nogil:
        self.cells += count
        self.rows += count * cell_rows(states)
        self.cell_work += count * cell_work(states)

    cdef const States *_new_states(self, part) except NULL:
        cdef States *states = <States *> self.arena.take(sizeof(States))
        states.count, states.is_ordered = part.state_count, part.is_ordered
        states.is_even = part.substitution.kind == "standard" and not part.is_ordered
        states.terms = 2 if states.is_even else states.count + states.is_ordered
        states.rows = 1 + max(states.count, states.terms)
        states.stride = (len(part.sets) + WIDTH - 1) // WIDTH * WIDTH
        cdef real *identity = <real *> self.arena.take(matrix_size(states) * sizeof(Transition))
        cdef int code, state
        cdef unsigned members
        for code, members in enumerate(part.sets):
            for state in range(states.count):
                identity[state * states.stride + code] = members >> state & 1
        states.identity = identity
        return states

    def _fill(self, const uint8_t[:, ::1] codes, const double[:] weights, const unsigned[:] common):
        cdef const Span *span
        cdef const Strip *strip
        cdef int i, block
        memcpy(<void *> self.tips[0].codes, &codes[0, 0], <size_t> self.taxa * len(weights))
        for i in range(len(weights)):
            (<real *> self.weights)[i] = weights[i]
            self.constant[i], self.common[i] = common[i] & 15, common[i]
        self.find_units()
        for i in range(self.span_count):
            span, strip = &self.spans[i], &self.strips[self.spans[i].first_strip]
            for block in range(span.observed // WIDTH, strip.blocks if span.unobservable else 0):
                self.is_unit[strip.first_block + block] = False

    cdef void find_units(self) noexcept nogil:
        """A padding has the weight 0, but may count as 1, since its likelihood is 1."""
        cdef int pattern
        memset(self.is_unit, True, self.blocks)
        for pattern in range(self.blocks * WIDTH):
            if (<real *> self.weights)[pattern] > 1:
                self.is_unit[pattern // WIDTH] = False

    cdef inline const Strip *first_strip(self, int part) noexcept nogil:
        return &self.strips[self.spans[part].first_strip]

    cdef Bases *new_cells(self, Arena arena) except NULL:
        """For each cell's likelihoods, and up to three derivatives of them."""
        return <Bases *> arena.reserve(self.cells * sizeof(Bases))

    cdef Partial *new_partials(self, Arena arena, int count) except NULL:
        cdef Partial *partials = <Partial *> arena.take(count * sizeof(Partial))
        cdef row *room = <row *> arena.reserve(count * self.rows * sizeof(row))
        cdef size_t i
        for i in range(<size_t> count):
            partials[i].cells = room + i * self.rows
        return partials

    cdef Transition *new_matrices(self, Arena arena, int branches) except NULL:
        """Branch i's start at i * self.matrices."""
        return <Transition *> arena.take(<size_t> branches * self.matrices * sizeof(Transition))
