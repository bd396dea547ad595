# The exact gradient of a pruning that has just been evaluated.
#
# Each block goes down the tree and up again. At a branch, `message` is the likelihood of what is
# below, as seen from its top, and `outside` that of all the rest. A site's slope in the branch's
# time is then (outside . Q message) / (outside . message), with the frequencies as weights, and
# needs none of the powers of two. The categories are added up by their chances, given the site.
#
# The correction for unobservable characters has the gradient of their expected numbers of sites.

cdef enum:
    ROWS = MOST_STATES + 2  # of a node

cdef double LEAST_LIKELIHOOD = 1e-250


cdef struct PartSlopes:
    double shape, log_speed, pinvar
    double frequencies[MOST_STATES]  # but for their part in the rate matrix
    row in_log_speed  # of one strip
    row at_root[MOST_STATES]
    row eigen[MOST_STATES][MOST_STATES]  # in the rate matrix, between its eigenvectors


cdef double expected_count(
    Pruning pruning, const Evaluation *evaluation, int part, int number
) noexcept nogil:
    """Of one of a part's unobservable patterns."""
    cdef const Span *span = &pruning.sites.spans[part]
    cdef const Strip *strip = pruning.sites.first_strip(part)
    cdef double chance = 0
    cdef int c
    for c in range(span.categories):
        chance += likelihood_at(evaluation.cells + strip[c].first_cell, span.observed + number)
    chance *= span.copies[number] / span.categories
    return span.conditioned * chance / evaluation.observable[part]


@cython.final
cdef class Gradient:
    cdef Pruning pruning
    cdef Process process
    cdef Sites sites
    cdef double cost  # beside that of a value
    cdef row *below  # by node, a cell, as are the next two
    cdef row *messages
    cdef row *outsides
    cdef row *slopes  # by branch, as is the next
    cdef row *squares
    cdef row *weights  # by block of one part: its patterns' counts
    cdef real *overlaps  # by branch, for each two eigenvalues: see `_fill_overlaps`
    cdef PartSlopes *part
    cdef double *in_values  # by subset: the slopes in those of its `Source`s
    cdef bint *is_free  # by subset: whether its rate matrix has coordinates
    cdef int width

    def __init__(self, Pruning pruning):
        cdef Arena arena = pruning.arena
        cdef size_t nodes = pruning.root + 1
        cdef int subset, i
        self.pruning, self.process, self.sites = pruning, pruning.process, pruning.sites
        self.below = <row *> arena.reserve(3 * nodes * ROWS * sizeof(row))
        self.messages, self.outsides = self.below + nodes * ROWS, self.below + 2 * nodes * ROWS
        self.slopes = <row *> arena.reserve(2 * nodes * sizeof(row))
        self.squares = self.slopes + nodes
        self.weights = <row *> arena.reserve(self.sites.blocks * sizeof(row))
        self.overlaps = <real *> arena.reserve(nodes * MOST_STATES * MOST_STATES * sizeof(real))
        self.part = <PartSlopes *> arena.reserve(sizeof(PartSlopes))
        self.width, self.cost = self.process.sources.shape[1], 6
        self.in_values = <double *> arena.take(self.sites.subsets * self.width * sizeof(double))
        self.is_free = <bint *> arena.take(self.sites.subsets * sizeof(bint))
        for subset in range(self.sites.subsets):
            for i in range(self.width):
                if not SHAPE <= i < WEIGHTS and self.process.sources[subset, i, 0] >= 0:
                    self.is_free[subset], self.cost = True, 14

    cdef void find(self, const double *point, const Evaluation *found, double *out) noexcept nogil:
        cdef int i, branches = self.pruning.root
        memset(self.slopes, 0, 2 * (branches + 1) * sizeof(row))
        memset(self.in_values, 0, self.sites.subsets * self.width * sizeof(double))
        for i in range(self.sites.span_count):
            self._add_part(i, found)
        for i in range(branches):
            out[i] = row_sum(self.slopes[i])
        self._write_coordinates(point + branches, out + branches)

    cdef void _add_part(self, int part, const Evaluation *found) noexcept nogil:
        cdef const Span *span = &self.sites.spans[part]
        cdef const Strip *strip = self.sites.first_strip(part)
        cdef double *in_values = self.in_values + span.subset * self.width
        cdef bint is_free = self.is_free[span.subset]
        cdef int i
        memset(self.part, 0, sizeof(PartSlopes) - (0 if is_free else sizeof(self.part.eigen)))
        memcpy(self.weights, self.sites.weights + strip.first_block, strip.blocks * sizeof(row))
        for i in range(span.unobservable):
            (<real *> self.weights)[span.observed + i] = expected_count(
                self.pruning, found, part, i
            )
        for i in range(span.first_strip, span.first_strip + span.categories):
            self._add_strip(i, found.cells, is_free)
        if span.has_invariant:
            self._add_invariant(part, found.cells)
        in_values[<int> SHAPE] += self.part.shape
        in_values[<int> SHARE] += self.part.log_speed
        in_values[<int> PINVAR] += (
            (self.part.pinvar + self.part.log_speed) / (1 - self.process.spectra[part].pinvar)
        )
        if is_free:
            through_rate_matrix(strip.states, &self.process.spectra[part], self.part, in_values)

    cdef void _add_strip(self, int number, const Bases *cells, bint is_free) noexcept nogil:
        cdef const Strip *strip = &self.sites.strips[number]
        cdef const Bases *cell
        cdef Bases site
        cdef row invariant, chance
        cdef int b
        self.pruning.fill_matrices(strip)
        if is_free:
            self._fill_overlaps(strip, self.process.speeds[number])
        self.part.in_log_speed = filled(0)
        for b in range(strip.blocks):
            site = mixture_at(self.sites, self.process, cells, strip.part, b, &invariant)
            cell = cells + strip.first_cell + b
            chance = quotient(
                cell.a * two_to(cell.power - site.power)
                * filled(self.process.spectra[strip.part].share),
                larger(site.a + invariant, filled(LEAST_REAL)),
            )
            self._descend(strip, strip.first_block + b)
            self._ascend(strip, b, self.weights[b] * chance, self.process.speeds[number], is_free)
        self.part.log_speed += row_sum(self.part.in_log_speed)
        self.part.shape += row_sum(self.part.in_log_speed) * self.process.shape_slopes[number]

    cdef inline void _see(
        self, const States *states, int node, int block, const real *matrix, row *out
    ) noexcept nogil:
        cdef View view
        self.pruning.view(&view, node, self.below + node * ROWS, block)
        view.p = matrix
        see_states(states, &view, 0, out)

    cdef inline void _send(self, const States *states, int node, int block) noexcept nogil:
        self._see(states, node, block, self.pruning.matrix(node), self.messages + node * ROWS)

    cdef inline void _join(self, int n, row *cell, const row *one, int other) noexcept nogil:
        """The cell's power of two is never read."""
        multiply(n, cell, one, self.messages + other * ROWS, power_of_cell(one))

    cdef void _descend(self, const Strip *strip, int block) noexcept nogil:
        cdef const int *top = self.pruning.children + 3 * self.pruning.root
        cdef int i, n = strip.states.count
        cdef Join join
        for i in range(self.pruning.join_count):
            join = self.pruning.joins[i]
            self._send(strip.states, join.one, block)
            self._send(strip.states, join.other, block)
            self._join(
                n, self.below + join.node * ROWS, self.messages + join.one * ROWS, join.other
            )
        for i in range(3):
            self._send(strip.states, top[i], block)

    cdef void _ascend(
        self, const Strip *strip, int b, row weights, double speed, bint is_free
    ) noexcept nogil:
        cdef const int *top = self.pruning.children + 3 * self.pruning.root
        cdef row above[MOST_STATES]
        cdef row factor
        cdef int i, n = strip.states.count
        cdef Join join
        for i in range(3):
            self._join(
                n, self.outsides + top[i] * ROWS, self.messages + top[(i + 1) % 3] * ROWS,
                top[(i + 2) % 3],
            )
            factor = self._add_branch(strip, b, top[i], weights, speed, is_free)
        for i in range(n):
            self.part.at_root[i] += (
                factor * self.outsides[top[2] * ROWS + 1 + i] * self.messages[top[2] * ROWS + i]
            )
        for i in range(self.pruning.join_count - 1, -1, -1):
            join = self.pruning.joins[i]
            evolve_states(
                strip.states, above, self.outsides + join.node * ROWS + 1,
                self.pruning.matrix(join.node),
            )
            self._join(n, self.outsides + join.one * ROWS, above, join.other)
            self._join(n, self.outsides + join.other * ROWS, above, join.one)
            self._add_branch(strip, b, join.one, weights, speed, is_free)
            self._add_branch(strip, b, join.other, weights, speed, is_free)

    cdef row _add_branch(
        self, const Strip *strip, int b, int node, row weights, double speed, bint is_free
    ) noexcept nogil:
        """Return the weights over the likelihoods, in this branch's scale."""
        cdef const Basis *basis = self.process.basis(strip)
        cdef const row *outside = self.outsides + node * ROWS + 1
        cdef const row *message = self.messages + node * ROWS
        cdef const real *overlaps = self.overlaps + node * MOST_STATES * MOST_STATES
        cdef row x[MOST_STATES]
        cdef row y[MOST_STATES]
        cdef row pull
        cdef int i, j, n = strip.states.count
        evolve_states(strip.states, y, message, basis.generator)
        x[0] = x[1] = filled(0)  # the compiler cannot tell that there are two states
        for i in range(n):
            x[i] = outside[i] * filled(basis.frequencies[i])
        cdef row inverse = quotient(filled(1), inner(n, x, message) + filled(LEAST_LIKELIHOOD))
        cdef row slope = inner(n, x, y) * inverse * filled(speed)
        self.slopes[node] += weights * slope
        self.squares[node] += weights * slope * slope
        self.part.in_log_speed += weights * slope * filled(self.pruning.lengths[node])
        if is_free:
            evolve_states(strip.states, x, outside, basis.left)
            self._see(strip.states, node, strip.first_block + b, basis.left, y)
            for i in range(n):
                pull = x[i] * weights * inverse
                for j in range(n):
                    self.part.eigen[i][j] += pull * y[j] * filled(overlaps[i * MOST_STATES + j])
        return weights * inverse

    cdef void _fill_overlaps(self, const Strip *strip, double speed) noexcept nogil:
        """Of exp(a s) and exp(b (t - s)) over a branch's time t, for each two eigenvalues."""
        cdef const double *values = self.process.spectra[strip.part].matrix.eigenvalues
        cdef int node, i, j
        cdef double time
        cdef vec own, gap
        for node in range(self.pruning.root):
            time, j = self.pruning.lengths[node] * speed, 0
            while j < strip.states.count:
                own = vexp(load(values + j) * time)
                for i in range(strip.states.count):
                    gap = vmin(-absolute(load(values + j) - values[i]) * time, splat(-1e-200))
                    store(
                        <double *> self.overlaps + (node * MOST_STATES + i) * MOST_STATES + j,
                        vmax(own, splat(exp(values[i] * time))) * (vexpm1(gap) / gap) * time,
                    )
                j += LANES

    cdef void _add_invariant(self, int part, const Bases *cells) noexcept nogil:
        """A site's likelihood L has the slope (constant - L) / (1 - pinvar) at fixed speeds."""
        cdef const Strip *strip = self.sites.first_strip(part)
        cdef const Spectrum *spectrum = &self.process.spectra[part]
        cdef row invariant, pulls
        cdef Bases site
        cdef int b, i, x
        cdef unsigned common
        cdef double pull
        for b in range(strip.blocks):
            site = mixture_at(self.sites, self.process, cells, part, b, &invariant)
            pulls = quotient(self.weights[b], larger(site.a + invariant, filled(LEAST_REAL)))
            self.part.pinvar -= row_sum(self.weights[b])
            for i in range(WIDTH):
                common = self.sites.common[(strip.first_block + b) * WIDTH + i]
                for x in range(strip.states.count if common else 0):
                    pull = (<real *> &pulls)[i] * (common >> x & 1)
                    self.part.pinvar += pull * spectrum.matrix.basis.frequencies[x]
                    self.part.frequencies[x] += pull * spectrum.pinvar

    cdef void _write_coordinates(self, const double *coordinates, double *out) noexcept nogil:
        cdef double slope, shares = 0, in_speeds = 0
        cdef const double *source
        cdef int subset, i, index
        memset(out, 0, self.sites.coordinates * sizeof(double))
        for subset in range(self.sites.subsets):
            shares += self.process.value(subset, SHARE, coordinates)
            in_speeds += self.in_values[subset * self.width + SHARE]
        for subset in range(self.sites.subsets):
            for i in range(self.width):
                source = &self.process.sources[subset, i, 0]
                index, slope = <int> source[0], self.in_values[subset * self.width + i]
                if index >= 0 and i == SHARE:
                    out[index] += slope / coordinates[index] - in_speeds / shares
                elif index >= 0 and source[2]:
                    out[index] += slope * source[2] / (1 + coordinates[index]) ** 2
                elif index >= 0:
                    out[index] += slope


cdef void through_rate_matrix(
    const States *states, const Spectrum *spectrum, const PartSlopes *slopes, double *in_values
) noexcept nogil:
    """Add the slopes in the exchange rates of DNA, and in the weights of the states."""
    cdef const RateMatrix *matrix = spectrum.matrix
    cdef const real *left = matrix.basis.left
    cdef const real *pi = matrix.basis.frequencies
    cdef double half[MOST_STATES][MOST_STATES]
    cdef double in_rates[MOST_STATES][MOST_STATES]
    cdef double in_frequencies[MOST_STATES]
    cdef double entry, mean = 0
    cdef int i, j, k, n = states.count, stride = states.stride
    memset(half, 0, sizeof(half))
    memset(in_rates, 0, sizeof(in_rates))
    for k in range(n):
        for j in range(n):
            entry = row_sum(slopes.eigen[k][j])
            for i in range(n):
                half[k][i] += entry * left[j * stride + i] / pi[i]
    for i in range(n):
        for k in range(n):
            for j in range(n):
                in_rates[i][j] += left[k * stride + i] * half[k][j]
        # A rate adds to the diagonal, and to the flow by which all rates are divided.
        entry = in_rates[i][i] + slopes.log_speed * pi[i]
        for j in range(n):
            in_rates[i][j] = (in_rates[i][j] - entry) / matrix.flow
    for j in range(n):
        in_frequencies[j] = slopes.frequencies[j] + row_sum(slopes.at_root[j])
        for i in range(n):
            in_frequencies[j] += matrix.exchange[i][j] * (
                in_rates[i][j] - slopes.log_speed * pi[i] / matrix.flow
            )
        mean += pi[j] * in_frequencies[j]
    for j in range(n):
        in_values[WEIGHTS + j] += (in_frequencies[j] - mean) / matrix.total_weight
    for k in range(6 if spectrum.has_rates else 0):
        i, j = FROM[k], TO[k]
        in_values[k] += in_rates[i][j] * pi[j] + in_rates[j][i] * pi[i]
