# What Cython needs to know of bases.h and states.h.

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
    row scaler(row sum, wholes *power)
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

cdef extern from "likelihood/by_site/states.h" nogil:
    enum: MOST_STATES  # setup.py defines it, from data/alphabets.py
    ctypedef struct States:
        int count, terms, rows, stride
        bint is_ordered, is_even
        const real *identity
    ctypedef struct Basis:
        real *right
        real *left
        real *generator
        real *frequencies
    ctypedef struct View:
        const row *cells
        const uint8_t *codes
        const real *p
    size_t CELL(const States *states, int block)
    row inner(int count, const row *x, const row *y)
    void multiply(int count, row *cell, const row *x, const row *y, wholes power)
    row sum_of_terms(const States *states, const row *cell, const real *coefficients)
    wholes power_of_cell(const row *cell)
    void combine_states(
        const States *states, row *to, const View *one, const View *other, int blocks
    )
    void weigh_states(const States *states, row *to, const View *side, const real *by, int blocks)
    void tripod_states(
        const States *states, Bases *kept, const View *one, const View *other, const row *third,
        int blocks,
    )
    void quartets_states(
        const States *states, Bases *first, Bases *second, const View *arms, const real *middle,
        const real *frequencies, int blocks,
    )
    void open_states(
        const States *states, row *terms, const View *one, const View *other, const Basis *basis,
        int blocks,
    )
    void fill_states(
        const States *states, real *out, const Basis *basis, const double *coefficients, real least
    )
    void evolve_states(const States *states, row *out, const row *x, const real *matrix)
    wholes see_states(const States *states, const View *view, int block, row *out)
    double likelihood_at(const Bases *kept, int pattern)
    double log_likelihood_at(const Bases *cell, int lane)
