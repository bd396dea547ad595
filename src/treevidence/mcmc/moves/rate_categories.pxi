# Draw each site's category of rate from its posterior, given the tree and the parameters.
#
# Until the next draw, the moves of the tree see each site in its own category alone, and invariant
# sites not at all. That is a Gibbs step, so the posterior is the same, and it saves most of the
# arithmetic. A site's category depends on the whole tree, and so hardly holds a local move back.
#
# Where some characters could not have been observed, the step also draws how many were left out.
# With p their chance, the correction 1 / (1 - p)^N sums over a negative binomial number of them.
# The moves of the tree see those as ordinary sites, and so need no correction.

cdef double MOST_UNOBSERVED = 1e17  # on average, of one pattern; more would overflow


@cython.final
cdef class DrawnCategories:
    cdef Arena arena
    cdef Sites whole
    cdef readonly Sites sites  # a strip has the patterns that were drawn for its category
    cdef real *counts  # by category and pattern of one part
    cdef int *sources  # by pattern of `sites`: that of `whole`, or ~code for a padding

    def __init__(self, Sites whole):
        cdef Sites sites = Sites.__new__(Sites)
        cdef const Span *span
        cdef const Strip *strip
        cdef int part, pattern, patterns, widest = 0
        self.arena, self.whole, self.sites = Arena(), whole, sites
        sites.arena, sites.taxa, sites.span_count = Arena(), whole.taxa, whole.span_count
        sites.strip_count, sites.matrices = whole.strip_count, whole.matrices
        for part in range(whole.span_count):
            span, strip = &whole.spans[part], whole.first_strip(part)
            patterns = span.unobservable * span.categories
            for pattern in range(span.observed):
                patterns += min(
                    <int> (<real *> &whole.weights[strip.first_block])[pattern], span.categories
                )
            sites.add_cells(strip.states, patterns // WIDTH + span.categories)
            widest = max(widest, span.categories * strip.blocks * WIDTH)
        sites.reserve(sites.cells)
        self.counts = <real *> self.arena.take(widest * sizeof(real))
        self.sources = <int *> self.arena.take(sites.cells * WIDTH * sizeof(int))

    cdef double draw(
        self, Process process, const Evaluation *evaluation, uint64_t *stream
    ) noexcept nogil:
        """From the whole alignment under `process`. Return the number of unobserved characters."""
        cdef int part, tip, i
        cdef const int *sources = self.sources
        cdef const uint8_t *codes
        cdef uint8_t *drawn
        cdef double unobserved = 0
        self.sites.blocks = 0
        for part in range(self.whole.span_count):
            self._count(process, evaluation.cells, part, stream)
            if self.whole.spans[part].unobservable:
                unobserved += self._count_unobserved(evaluation, part, stream)
            for i in range(self.whole.spans[part].categories):
                self._add_strip(part, i)
        self.sites.find_units()
        cdef int patterns = self.sites.blocks * WIDTH
        for tip in range(self.whole.taxa):
            codes, drawn = self.whole.tips[tip].codes, <uint8_t *> self.sites.tips[tip].codes
            for i in range(patterns):
                drawn[i] = codes[sources[i]] if sources[i] >= 0 else ~sources[i]
        return unobserved

    cdef void _count(
        self, Process process, const Bases *cells, int part, uint64_t *stream
    ) noexcept nogil:
        cdef const Span *span = &self.whole.spans[part]
        cdef const Strip *strip = self.whole.first_strip(part)
        cdef row chances[MOST_CATEGORIES]  # given that the site is in no earlier category
        cdef row later, own
        cdef const Bases *cell
        cdef wholes power
        cdef int b, c, i, left, count
        for b in range(strip.blocks):
            power = mixture_at(self.whole, process, cells, part, b, &later).power
            for c in range(span.categories - 1, -1, -1):
                cell = cells + strip.first_cell + c * strip.blocks + b
                own = cell.a * two_to(cell.power - power) * filled(process.spectra[part].share)
                # A site that is impossible in every category goes to the fastest.
                own = larger(own, filled(LEAST_REAL if c == span.categories - 1 else 0))
                later += own
                chances[c] = quotient(own, later)
            for i in range(WIDTH):
                left = <int> (<real *> &self.whole.weights[strip.first_block + b])[i]
                for c in range(span.categories):
                    count = binomial(stream, left, (<real *> &chances[c])[i]) if left else 0
                    self.counts[(c * strip.blocks + b) * WIDTH + i], left = count, left - count

    cdef double _count_unobserved(
        self, const Evaluation *evaluation, int part, uint64_t *stream
    ) noexcept nogil:
        """Poisson counts, given a gamma number of characters that were looked at."""
        cdef const Span *span = &self.whole.spans[part]
        cdef const Strip *strip = self.whole.first_strip(part)
        cdef double looked_at = standard_gamma(stream, span.conditioned), mean, count, whole = 0
        cdef int c, i
        looked_at /= evaluation.observable[part] * span.categories
        for c in range(span.categories):
            for i in range(span.observed, span.observed + span.unobservable):
                mean = looked_at * span.copies[i - span.observed] * likelihood_at(
                    evaluation.cells + strip[c].first_cell, i
                )
                count = poisson(stream, mean if mean < MOST_UNOBSERVED else MOST_UNOBSERVED)
                self.counts[c * strip.blocks * WIDTH + i], whole = count, whole + count
        return whole

    cdef void _add_strip(self, int part, int category) noexcept nogil:
        cdef int number = self.whole.spans[part].first_strip + category
        cdef const Strip *strip = &self.whole.strips[number]
        cdef Strip *own = &self.sites.strips[number]
        cdef const real *counts = self.counts + category * strip.blocks * WIDTH
        cdef real *weights = <real *> self.sites.weights
        cdef int i, first = self.sites.blocks, place = first * WIDTH
        cdef int missing = 15 if strip.states == NULL else strip.states.count
        for i in range(strip.blocks * WIDTH):
            if counts[i]:
                self.sources[place], weights[place] = strip.first_block * WIDTH + i, counts[i]
                place += 1
        while place % WIDTH:
            self.sources[place], weights[place] = ~missing, 0
            place += 1
        self.sites.blocks = place // WIDTH
        own[0] = strip[0]
        own.first_cell = own.first_block = first
        own.blocks, own.is_mixed, own.first_row = self.sites.blocks - first, False, 0
        if number:
            own.first_row = (own - 1).first_row + (own - 1).blocks * cell_rows((own - 1).states)
