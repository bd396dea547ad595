# The rate matrix of any number of states, and the terms into which its P(t) is divided.

from libc.math cimport fabs

cdef enum:
    MOST_ROTATION_SWEEPS = 30
    # After so many times n * n steps, a walk has spread evenly over n ordered states.
    MIXING_STEPS = 8
    MOST_STEPS = 27 * MOST_STATES + 6  # that `spread_of_walk` follows


cdef struct RateMatrix:
    Basis basis
    double exchange[MOST_STATES][MOST_STATES]  # symmetric, with a diagonal of 0
    double weights[MOST_STATES]  # the frequencies, not normalised
    double total_weight
    double flow  # by which the rates are divided, to give one change in unit time
    double eigenvalues[MOST_STATES]  # the first is 0


cdef void decompose_states(const States *states, RateMatrix *matrix) noexcept nogil:
    """Fill in all that follows from the exchange rates and the weights."""
    cdef double symmetric[MOST_STATES][MOST_STATES]
    cdef double vectors[MOST_STATES][MOST_STATES]
    cdef double pi[MOST_STATES]
    cdef double roots[MOST_STATES]
    cdef double leaving, entry
    cdef Basis *basis = &matrix.basis
    cdef int i, j, k, code, null = 0, n = states.count, stride = states.stride
    matrix.total_weight = matrix.flow = 0
    for i in range(n):
        matrix.total_weight += matrix.weights[i]
    for i in range(n):
        # A rarer state would only add rounding errors.
        basis.frequencies[i] = pi[i] = max(matrix.weights[i] / matrix.total_weight, 1e-14)
        roots[i] = sqrt(pi[i])
    for i in range(n):
        for j in range(n):
            matrix.flow += pi[i] * matrix.exchange[i][j] * pi[j]
    for i in range(n):
        leaving = 0
        for j in range(n):
            entry = matrix.exchange[i][j] / matrix.flow
            symmetric[i][j], vectors[i][j] = entry * roots[i] * roots[j], i == j
            basis.generator[i * stride + j] = entry * pi[j]
            leaving += entry * pi[j]
        basis.generator[i * stride + i] = symmetric[i][i] = -leaving
    diagonalise(n, symmetric, vectors)
    for k in range(n):
        if symmetric[k][k] > symmetric[null][null]:
            null = k
    for k in range(n):
        j = null if k == 0 else 0 if k == null else k
        matrix.eigenvalues[k] = min(symmetric[j][j], 0) if k else 0
        for i in range(n):
            basis.right[i * stride + k] = vectors[j][i] / roots[i] if k else 0
        for code in range(stride):
            entry = 0
            for i in range(n):
                entry += vectors[j][i] * roots[i] * states.identity[i * stride + code]
            basis.left[k * stride + code] = entry


cdef void diagonalise(
    int n, double[MOST_STATES][MOST_STATES] a, double[MOST_STATES][MOST_STATES] vectors
) noexcept nogil:
    """Jacobi's method. The eigenvalues are left on the diagonal, and their vectors in rows."""
    cdef double gap, tangent, cosine, sine, one, other, first, second
    cdef bint has_rotated = True
    cdef int p, q, r, sweeps = 0
    while has_rotated and sweeps < MOST_ROTATION_SWEEPS:
        has_rotated, sweeps = False, sweeps + 1
        for p in range(n):
            for q in range(p + 1, n):
                if not fabs(a[p][q]) > 1e-18:
                    continue
                has_rotated, gap = True, 0.5 * (a[q][q] - a[p][p])
                tangent = (-a[p][q] if gap < 0 else a[p][q]) / (
                    fabs(gap) + sqrt(gap * gap + a[p][q] * a[p][q])
                )
                cosine = 1 / sqrt(1 + tangent * tangent)
                sine = tangent * cosine
                first, second = a[p][p] - tangent * a[p][q], a[q][q] + tangent * a[p][q]
                for r in range(n):
                    one, other = a[p][r], a[q][r]
                    a[p][r], a[q][r] = cosine * one - sine * other, sine * one + cosine * other
                    one, other = vectors[p][r], vectors[q][r]
                    vectors[p][r] = cosine * one - sine * other
                    vectors[q][r] = sine * one + cosine * other
                a[p][p], a[q][q], a[p][q], a[q][p] = first, second, 0, 0
                for r in range(n):
                    a[r][p], a[r][q] = a[p][r], a[q][r]


cdef void spread_of_walk(int n, double steps, double *chances) noexcept nogil:
    """The chance of each distance from 0 to n, one way round a circle of 2n places.

    On a line it is a Bessel function of the expected steps, whose ratios have a stable recurrence.
    A sum over eigenvectors would lose the tiny chances of long distances to rounding.
    """
    cdef double ratios[MOST_STEPS + 2]
    cdef double chance = 1, whole = 1
    steps = steps if steps < MIXING_STEPS * n * n else MIXING_STEPS * n * n
    cdef int d, place = 0, last = n + 6 + <int> (9 * sqrt(steps))
    ratios[last + 1] = 0
    for d in range(last, 0, -1):
        ratios[d] = steps / (2 * d + steps * ratios[d + 1])
    memset(chances, 0, (n + 1) * sizeof(double))
    chances[0] = 1
    for d in range(1, last + 1):
        chance, place = chance * ratios[d], place + 1 if place + 1 < 2 * n else 0
        chances[min(place, 2 * n - place)] += 2 * chance if place == 0 or place == n else chance
        whole += 2 * chance
    for d in range(n + 1):
        chances[d] /= whole


cdef void differentiate(
    const States *states, const double *rates, const double *coefficients, double *out
) noexcept nogil:
    """The derivatives in the length of the coefficients of P(t), or of their own derivatives."""
    cdef int k, n = states.count
    for k in range(states.terms):
        if states.is_ordered:
            out[k] = rates[0] * (
                (coefficients[k - 1 if k else 1] + coefficients[k + 1 if k < n else n - 1]) / 2
                - coefficients[k]
            )
        else:
            out[k] = rates[k] * (coefficients[k] + coefficients[0])
