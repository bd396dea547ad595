# A rate matrix's eigensystem and the rates of gamma categories, for a model in each lane.
#
# A reversible rate matrix has the eigenvalue 0 and three more. With u the eigenvectors, scaled
# so that sum(pi u u) = 1, a change from x to y along a time t has the probability
# pi[y] * sum(u[x] u[y] expm1(eigenvalue t)), which is accurate however short t is.

from treevidence.models import gamma_rates as gamma_tables

cdef extern from *:
    # setup.py defines it, from models/substitution.py.
    enum: MOST_CATEGORIES

cdef enum:
    # The places of a subset's values in `Layout.sources`, after its six rates.
    SHAPE = 6
    PINVAR = 7
    SHARE = 8
    WEIGHTS = 9
    VALUES = 13  # for DNA
    SWEEPS = 5  # of Jacobi's method; a fixed number, so that no lane depends on another

cdef int[6] FROM = [0, 0, 0, 1, 1, 2]
cdef int[6] TO = [1, 2, 3, 2, 3, 3]


cdef struct Eigensystem:
    vec frequency[4]
    vec exchange[6]  # scaled to one substitution a site
    vec scale  # by which they were multiplied
    vec eigenvalue[3]
    vec vector[4][3]
    vec overlap[6][3]  # the products of two bases' entries in each eigenvector


cdef inline vec absolute(vec x) noexcept nogil:
    return vmax(x, -x)


cdef void decompose(const vec *rates, const vec *weights, Eigensystem *system) noexcept nogil:
    """Neither the six rates nor the four weights of the bases need be normalised."""
    cdef vec *pi = system.frequency
    cdef vec[4] root
    cdef vec[3][3] matrix
    cdef vec[3] step
    cdef vec total = (weights[0] + weights[1]) + (weights[2] + weights[3]), flow = splat(0)
    cdef int x, k, j, pair
    for x in range(4):
        pi[x] = weights[x] / total
        root[x] = vsqrt(pi[x])
    for pair in range(6):
        flow += rates[pair] * pi[FROM[pair]] * pi[TO[pair]]
    system.scale = splat(0.5) / flow
    # A Householder reflection gives three vectors at right angles to the known one.
    for k in range(3):
        step[k] = -root[k + 1] / (1.0 + root[0])
        system.vector[0][k] = -root[k + 1] / root[0]
        for x in range(1, 4):
            system.vector[x][k] = step[k]
        system.vector[k + 1][k] += splat(1) / root[k + 1]
    memset(matrix, 0, sizeof(matrix))
    for pair in range(6):
        system.exchange[pair] = rates[pair] * system.scale
        flow = system.exchange[pair] * pi[FROM[pair]] * pi[TO[pair]]
        for k in range(3):
            step[k] = system.vector[FROM[pair]][k] - system.vector[TO[pair]][k]
        for k in range(3):
            for j in range(3):
                matrix[k][j] -= flow * (step[k] * step[j])
    for _ in range(SWEEPS):
        rotate(matrix, system, 0, 1, 2)
        rotate(matrix, system, 0, 2, 1)
        rotate(matrix, system, 1, 2, 0)
    for k in range(3):
        system.eigenvalue[k] = vmin(matrix[k][k], splat(-1e-100))
        for pair in range(6):
            system.overlap[pair][k] = system.vector[FROM[pair]][k] * system.vector[TO[pair]][k]


cdef inline void rotate(vec[3][3] matrix, Eigensystem *system, int p, int q, int r) noexcept nogil:
    """Jacobi's rotation, which clears the entry at p and q."""
    cdef vec off = matrix[p][q], gap = 0.5 * (matrix[q][q] - matrix[p][p]), one, other
    cdef vec tangent = where_less(gap, splat(0), -off, off) / (
        absolute(gap) + vsqrt(gap * gap + off * off + 1e-300)
    )
    cdef vec cosine = splat(1) / vsqrt(1.0 + tangent * tangent), sine = tangent * cosine
    cdef int x
    matrix[p][p] -= tangent * off
    matrix[q][q] += tangent * off
    matrix[p][q] = matrix[q][p] = splat(0)
    one, other = matrix[r][p], matrix[r][q]
    matrix[r][p] = matrix[p][r] = cosine * one - sine * other
    matrix[r][q] = matrix[q][r] = sine * one + cosine * other
    for x in range(4):
        one, other = system.vector[x][p], system.vector[x][q]
        system.vector[x][p] = cosine * one - sine * other
        system.vector[x][q] = sine * one + cosine * other


cdef struct RateTable:
    const double *terms  # as in gamma_rates.rate_table
    int pieces, categories, length
    double least, width


cdef RateTable rate_table(int categories):
    """Its terms are cached for good."""
    if categories == 1:
        return RateTable(NULL, 0, 1, 0, 0, 0)
    cdef const double[:, :, ::1] terms = gamma_tables.rate_table(categories)
    return RateTable(
        &terms[0, 0, 0], terms.shape[0], categories, terms.shape[2],
        gamma_tables.LEAST_LOG_SHAPE, gamma_tables.PIECE_WIDTH,
    )


cdef void gamma_rates(const RateTable *table, vec shape, vec *rates, vec *slopes) noexcept nogil:
    """Each category's rate, and the derivative of its logarithm in the shape."""
    cdef vec places = (vlog(vmax(shape, splat(1e-300))) - table.least) / splat(table.width)
    cdef const double *terms
    cdef double place, x, value, slope, stretch
    cdef int i, k, j, piece
    for i in range(LANES):
        place = min(lane(places, i), table.pieces) if lane(places, i) > 0 else 0
        piece = min(<int> place, table.pieces - 1)
        x = 2 * (place - piece) - 1
        stretch = 2 / (table.width * lane(shape, i)) if 0 < place < table.pieces else 0
        for k in range(table.categories):
            terms = table.terms + (piece * table.categories + k) * table.length
            value = slope = 0
            for j in range(table.length - 1, -1, -1):
                slope = slope * x + value
                value = value * x + terms[j]
            (<double *> &rates[k])[i], (<double *> &slopes[k])[i] = value, slope * stretch
    for k in range(table.categories):
        rates[k] = vexp(rates[k])
