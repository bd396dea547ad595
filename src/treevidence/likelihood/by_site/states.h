/* Partial likelihoods over any number of states, with a site pattern in each lane.
 *
 * A cell is a row of powers of two, and then a row for each state. A matrix has a column for each
 * code that a tip can have, the states' own first, so that a tip needs a look-up and no product. */
#pragma once
#include "likelihood/by_site/bases.h"

typedef struct {
    int count;
    int terms; /* P(t) is the sum of so many fixed matrices, each times a coefficient */
    int rows; /* of a cell, which can also hold a row for each term */
    int stride; /* of a matrix's rows, which are whole vectors */
    int is_ordered;
    int is_even; /* all changes are equally likely, as under Mk */
    const real *identity; /* whether each code allows each state */
} States;

/* Of a rate matrix. The first term of P(t) is the identity, and each other is one column of
 * `right` times one row of `left`. Even and ordered states have other terms. */
typedef struct { real *right, *left, *generator, *frequencies; } Basis;

/* Consecutive cells or the codes of a tip, as seen through a matrix or through none. */
typedef struct { const row *cells; const uint8_t *codes; const real *p; } View;

#define CELL(s, block) ((size_t)(block) * (s)->rows)
#define EACH(i, n) _Pragma("GCC unroll 4") for (int i = 0; i < (n); i++)
#define APART static __attribute__((noinline, unused))

/* Up to four states stay in registers, if the compiler knows their number. */
#define BY_COUNT(function, s, ...) switch ((s)->count) { \
    case 2: function(2, s, __VA_ARGS__); break; \
    case 3: function(3, s, __VA_ARGS__); break; \
    case 4: function(4, s, __VA_ARGS__); break; \
    default: \
        if ((s)->count < 5) __builtin_unreachable(); \
        function((s)->count, s, __VA_ARGS__); }

INLINE void evolve_rows(
    int n, int rows, row *restrict out, const row *restrict x, const real *p, size_t stride
) {
    row sums[10];
    UNROLLED for (int i = 0; i < rows; i++) sums[i] = x[0] * p[i * stride];
    _Pragma("GCC unroll 3") for (int j = 1; j < n; j++)
        UNROLLED for (int i = 0; i < rows; i++) sums[i] += x[j] * p[i * stride + j];
    UNROLLED for (int i = 0; i < rows; i++) out[i] = sums[i];
}

/* Enough sums grow side by side to keep the processor busy. Matrices have spare rows for that. */
APART void evolve_many(int n, row *restrict out, const row *restrict x, const real *p, int stride) {
    if (n == 20)
        for (int i = 0; i < 20; i += 10) evolve_rows(20, 10, out + i, x, p + i * stride, stride);
    else
        for (int i = 0; i < n; i += 4) evolve_rows(n, 4, out + i, x, p + i * stride, stride);
}

INLINE row sum_of(int n, const row *x) {
    row sum = x[0];
    EACH(i, n - 1) sum += x[i + 1];
    return sum;
}

INLINE void evolve(int n, const States *s, row *out, const row *x, const real *p) {
    if (n <= 4) evolve_rows(n, n, out, x, p, s->stride);
    else if (s->is_even) {
        row drawn = sum_of(n, x) * p[1];
        EACH(i, n) out[i] = x[i] * (p[0] - p[1]) + drawn;
    } else evolve_many(n, out, x, p, s->stride);
}

#if LANES == 8 && defined(PRECISE_PARTIALS)
#define PERMUTED(table, index) _mm512_permutexvar_pd((__m512i)(index), table)
#elif LANES == 8
#define PERMUTED(table, index) _mm512_permutexvar_ps((__m512i)(index), table)
#elif LANES == 4 && !defined(PRECISE_PARTIALS)
#define PERMUTED(table, index) _mm256_permutevar8x32_ps(table, (__m256i)(index))
#endif

APART void look_up_many(int n, row *restrict out, const real *p, int stride, const uint8_t *codes) {
#ifdef PERMUTED
    const row *tables = (const row *)p;
    wholes index = codes_at(codes);
    size_t columns = stride / WIDTH;
#if LANES == 8 && !defined(PRECISE_PARTIALS)
    if (columns == 2) {
        EACH(i, n)
            out[i] = _mm512_permutex2var_ps(tables[2 * i], (__m512i)index, tables[2 * i + 1]);
        return;
    }
#endif
    if (columns == 3) {
        wholes second = index >= WIDTH, third = index >= 2 * WIDTH;
        for (int i = 0; i < n; i++, tables += 3) {
            row first_two = either(second, PERMUTED(tables[1], index), PERMUTED(tables[0], index));
            out[i] = either(third, PERMUTED(tables[2], index), first_two);
        }
        return;
    }
    for (int i = 0; i < n; i++) out[i] = PERMUTED(tables[i * columns], index);
    for (size_t c = 1; c < columns; c++) {
        wholes is_here = index >= (int)c * WIDTH;
        for (int i = 0; i < n; i++)
            out[i] = either(is_here, PERMUTED(tables[i * columns + c], index), out[i]);
    }
#else
    for (int i = 0; i < n; i++, p += stride) {
        row found = {0};
        UNROLLED for (int k = 0; k < WIDTH; k++) found[k] = p[codes[k]];
        out[i] = found;
    }
#endif
}

INLINE void look_up(int n, const States *s, row *out, const real *p, const uint8_t *codes) {
    if (n > 4) {
        look_up_many(n, out, p, s->stride, codes);
        return;
    }
#ifdef PERMUTED
    /* Four states make at most 15 sets. */
    wholes index = codes_at(codes);
    EACH(i, n) out[i] = PERMUTED(*(const row *)(p + i * s->stride), index);
    if (WIDTH < 16 && s->stride > WIDTH)
        EACH(i, n) out[i] = either(
            index >= WIDTH, PERMUTED(*(const row *)(p + i * s->stride + WIDTH), index), out[i]);
#else
    EACH(i, n) {
        row found = {0};
        UNROLLED for (int k = 0; k < WIDTH; k++) found[k] = p[i * s->stride + codes[k]];
        out[i] = found;
    }
#endif
}

/* Fill `out`, which has room for MOST_STATES rows, and return their power of two. */
INLINE wholes see(int n, const States *s, const View *view, int block, row *out) {
    if (view->codes) {
        look_up(n, s, out, view->p, view->codes + block * WIDTH);
        return (wholes){0};
    }
    const row *cell = view->cells + CELL(s, block);
    evolve(n, s, out, cell + 1, view->p);
    return (wholes)cell[0];
}

/* As `see`, through no matrix. */
INLINE wholes hold(int n, const States *s, const View *view, int block, row *out) {
    if (view->codes) {
        look_up(n, s, out, s->identity, view->codes + block * WIDTH);
        return (wholes){0};
    }
    const row *cell = view->cells + CELL(s, block);
    EACH(i, n) out[i] = cell[1 + i];
    return (wholes)cell[0];
}

/* The sum of x * y. With many states, four sums grow side by side. */
INLINE row inner(int n, const row *x, const row *y) {
    row sums[4] = {x[0] * y[0], x[1] * y[1]};
    if (n <= 4) return n == 2 ? sums[0] + sums[1]
        : n == 3 ? sums[0] + x[2] * y[2] + sums[1]
        : (sums[0] + x[2] * y[2]) + (sums[1] + x[3] * y[3]);
    int i = 2;
    for (; i + 4 <= n; i += 4) EACH(k, 4) sums[k] += x[i + k] * y[i + k];
    for (; i < n; i++) sums[3] += x[i] * y[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* A cell of the product of x and y, with numbers that add up to between 1 and 2. */
INLINE void multiply(int n, row *cell, const row *x, const row *y, wholes power) {
    row factor = scaler(inner(n, x, y), &power);
    cell[0] = (row)power;
    EACH(i, n) cell[1 + i] = x[i] * y[i] * factor;
}

INLINE void combine_n(
    int n, const States *s, row *to, const View *one, const View *other, int blocks
) {
    row x[MOST_STATES], y[MOST_STATES];
    for (int b = 0; b < blocks; b++) {
        wholes power = see(n, s, one, b, x) + see(n, s, other, b, y);
        multiply(n, to + CELL(s, b), x, y, power);
    }
}

INLINE void weigh_n(int n, const States *s, row *to, const View *side, const real *by, int blocks) {
    row x[MOST_STATES];
    for (int b = 0; b < blocks; b++) {
        row *cell = to + CELL(s, b);
        cell[0] = (row)see(n, s, side, b, x);
        EACH(i, n) cell[1 + i] = x[i] * by[i];
    }
}

INLINE void tripod_n(
    int n, const States *s, Bases *kept, const View *one, const View *other, const row *third,
    int blocks
) {
    row x[MOST_STATES], y[MOST_STATES];
    for (int b = 0; b < blocks; b++) {
        const row *z = third + CELL(s, b);
        kept[b].power = see(n, s, one, b, x) + see(n, s, other, b, y) + (wholes)z[0];
        EACH(i, n) x[i] *= y[i];
        kept[b].a = inner(n, x, z + 1);
    }
}

/* The trees that pair the first of four arms with the third, and with the fourth. */
INLINE void quartets_n(
    int n, const States *s, Bases *first, Bases *second, const View *arms, const real *middle,
    const real *frequencies, int blocks
) {
    row a[MOST_STATES], b[MOST_STATES], c[MOST_STATES], d[MOST_STATES];
    row pair[MOST_STATES], far[MOST_STATES];
    for (int k = 0; k < blocks; k++) {
        first[k].power = second[k].power = see(n, s, arms, k, a) + see(n, s, arms + 1, k, b)
            + see(n, s, arms + 2, k, c) + see(n, s, arms + 3, k, d);
        EACH(i, n) a[i] *= frequencies[i], pair[i] = b[i] * d[i];
        evolve(n, s, far, pair, middle);
        EACH(i, n) far[i] *= c[i], pair[i] = b[i] * c[i];
        first[k].a = inner(n, a, far);
        evolve(n, s, far, pair, middle);
        EACH(i, n) far[i] *= d[i];
        second[k].a = inner(n, a, far);
    }
}

/* Ordered states are a walk round a circle of 2n places, folded in half. A step from i to j thus
 * covers one of two distances, and a term is the chance of a distance. No term is negative. */
INLINE int folded(int n, int i, int j) { return i + j < n ? i + j + 1 : 2 * n - 1 - i - j; }

APART void open_ordered(
    const States *s, row *terms, const View *one, const View *other, int blocks
) {
    int n = s->count;
    row u[MOST_STATES], v[MOST_STATES];
    for (int b = 0; b < blocks; b++) {
        row *cell = terms + CELL(s, b);
        cell[0] = (row)(hold(n, s, one, b, u) + hold(n, s, other, b, v));
        for (int i = 0; i <= n; i++) cell[1 + i] = filled(0);
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++) {
                row both = u[i] * v[j] * ((real)1 / n);
                cell[1 + (i < j ? j - i : i - j)] += both;
                cell[1 + folded(n, i, j)] += both;
            }
    }
}

/* A branch's likelihood under each of the terms of P(t). */
INLINE void open_n(
    int n, const States *s, row *terms, const View *one, const View *other, const Basis *basis,
    int blocks
) {
    row u[MOST_STATES], v[MOST_STATES];
    View first = {one->cells, one->codes, basis->left};
    View second = {other->cells, other->codes, basis->left};
    for (int b = 0; b < blocks; b++) {
        row *cell = terms + CELL(s, b);
        if (!s->is_even) {
            see(n, s, &first, b, u), see(n, s, &second, b, v);
            EACH(i, n) cell[1 + i] = u[i] * v[i];
        }
        cell[0] = (row)(hold(n, s, one, b, u) + hold(n, s, other, b, v));
        EACH(i, n) u[i] *= basis->frequencies[i];
        cell[1] = inner(n, u, v);
        if (s->is_even) cell[2] = cell[1] - sum_of(n, u) * sum_of(n, v) * basis->frequencies[0];
    }
}

INLINE row sum_of_terms(const States *s, const row *cell, const real *coefficients) {
    row even = cell[1] * coefficients[0], odd = cell[2] * coefficients[1];
    int i = 2;
    for (; i + 1 < s->terms; i += 2)
        even += cell[1 + i] * coefficients[i], odd += cell[2 + i] * coefficients[i + 1];
    return i < s->terms ? even + cell[1 + i] * coefficients[i] + odd : even + odd;
}

INLINE wholes power_of_cell(const row *cell) { return (wholes)cell[0]; }

/* Rounding must not take an entry below `least`. */
INLINE void fill_n(
    int n, const States *s, real *out, const Basis *basis, const double *coefficients, real least
) {
    row x[MOST_STATES], y[MOST_STATES];
    for (int c = 0; c < s->stride; c += WIDTH) {
        EACH(k, n) x[k] = *(const row *)(basis->left + k * s->stride + c) * (real)coefficients[k];
        evolve(n, s, y, x, basis->right);
        EACH(i, n) *(row *)(out + i * s->stride + c) = larger(
            y[i] + *(const row *)(s->identity + i * s->stride + c) * (real)coefficients[0],
            filled(least));
    }
}

/* The second term is the identity less the matrix that draws a state anew. */
INLINE void fill_even(int n, const States *s, real *out, const double *coefficients) {
    real kept = coefficients[0] + coefficients[1], drawn = -coefficients[1] / n;
    for (int c = 0; c < s->stride; c += WIDTH) {
        row allowed[MOST_STATES];
        EACH(i, n) allowed[i] = *(const row *)(s->identity + i * s->stride + c);
        row anew = sum_of(n, allowed) * drawn;
        EACH(i, n) *(row *)(out + i * s->stride + c) = allowed[i] * kept + anew;
    }
}

APART void fill_ordered(const States *s, real *out, const double *coefficients) {
    int n = s->count;
    for (int i = 0; i < n; i++)
        for (int c = 0; c < s->stride; c += WIDTH) {
            row sum = {0};
            for (int j = 0; j < n; j++)
                sum += *(const row *)(s->identity + j * s->stride + c)
                    * (real)(coefficients[i < j ? j - i : i - j] + coefficients[folded(n, i, j)]);
            *(row *)(out + i * s->stride + c) = sum;
        }
}

#if LANES == 8 && !defined(PRECISE_PARTIALS)
/* With 32 registers, a protein's product need not go through memory before it is rescaled. */
#define ACIDS _Pragma("GCC unroll 20") for (int i = 0; i < 20; i++)
#define OF_TIP(view, codes) _mm512_permutex2var_ps( \
    ((const row *)view->p)[2 * i], (__m512i)codes, ((const row *)view->p)[2 * i + 1])

APART void combine_acids(const States *s, row *to, const View *one, const View *other, int blocks) {
    row x[20], y[MOST_STATES];
    for (int b = 0; b < blocks; b++) {
        wholes power = other->codes ? (wholes){0} : see(20, s, other, b, y);
        if (one->codes) {
            wholes codes = codes_at(one->codes + b * WIDTH);
            ACIDS x[i] = OF_TIP(one, codes);
        } else {
            const row *cell = one->cells + CELL(s, b);
            power += (wholes)cell[0];
            ACIDS x[i] = cell[1] * one->p[32 * i];
            for (int j = 1; j < 20; j++) ACIDS x[i] += cell[1 + j] * one->p[32 * i + j];
        }
        if (other->codes) {
            wholes codes = codes_at(other->codes + b * WIDTH);
            ACIDS x[i] *= OF_TIP(other, codes);
        } else
            ACIDS x[i] *= y[i];
        row sums[4] = {0}, *cell = to + CELL(s, b);
        ACIDS sums[i % 4] += x[i];
        row factor = scaler((sums[0] + sums[1]) + (sums[2] + sums[3]), &power);
        cell[0] = (row)power;
        ACIDS cell[1 + i] = x[i] * factor;
    }
}
#endif

APART void combine_states(
    const States *s, row *to, const View *one, const View *other, int blocks
) {
#ifdef ACIDS
    if (s->count == 20 && s->stride == 32) {
        combine_acids(s, to, one->codes ? other : one, one->codes ? one : other, blocks);
        return;
    }
#endif
    BY_COUNT(combine_n, s, to, one, other, blocks)
}

APART void weigh_states(const States *s, row *to, const View *side, const real *by, int blocks) {
    BY_COUNT(weigh_n, s, to, side, by, blocks)
}

APART void tripod_states(
    const States *s, Bases *kept, const View *one, const View *other, const row *third, int blocks
) {
    BY_COUNT(tripod_n, s, kept, one, other, third, blocks)
}

APART void quartets_states(
    const States *s, Bases *first, Bases *second, const View *arms, const real *middle,
    const real *frequencies, int blocks
) {
    BY_COUNT(quartets_n, s, first, second, arms, middle, frequencies, blocks)
}

APART void open_states(
    const States *s, row *terms, const View *one, const View *other, const Basis *basis,
    int blocks
) {
    if (s->is_ordered) open_ordered(s, terms, one, other, blocks);
    else BY_COUNT(open_n, s, terms, one, other, basis, blocks)
}

APART void fill_states(
    const States *s, real *out, const Basis *basis, const double *coefficients, real least
) {
    if (s->is_ordered) fill_ordered(s, out, coefficients);
    else if (s->is_even) BY_COUNT(fill_even, s, out, coefficients)
    else BY_COUNT(fill_n, s, out, basis, coefficients, least)
}

APART void evolve_states(const States *s, row *out, const row *x, const real *p) {
    BY_COUNT(evolve, s, out, x, p)
}

APART wholes see_states(const States *s, const View *view, int block, row *out) {
    if (!view->p) return hold(s->count, s, view, block, out);
    if (view->codes) return see(s->count, s, view, block, out);
    evolve_states(s, out, view->cells + CELL(s, block) + 1, view->p);
    return (wholes)view->cells[CELL(s, block)];
}

/* One pattern's likelihood, from consecutive cells that hold those of their blocks. */
INLINE double likelihood_at(const Bases *kept, int pattern) {
    const Bases *cell = kept + pattern / WIDTH;
    return ldexp(cell->a[pattern % WIDTH], (int)cell->power[pattern % WIDTH]);
}

INLINE double log_likelihood_at(const Bases *cell, int lane) {
    return log(cell->a[lane]) + M_LN2 * cell->power[lane];
}
