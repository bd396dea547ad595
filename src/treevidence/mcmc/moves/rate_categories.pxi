# Draw each site's category of rate from its posterior, given the tree and the parameters.
#
# Until the next draw, the moves of the tree see each site in its own category alone, and invariant
# sites not at all. That is a Gibbs step, so the posterior is the same, and it saves most of the
# arithmetic. A site's category depends on the whole tree, and so hardly holds a local move back.


@cython.final
cdef class DrawnCategories:
    cdef Arena arena
    cdef Sites whole
    cdef readonly Sites sites  # a strip has the patterns that were drawn for its category
    cdef int *counts  # by category and pattern of one subset
    cdef int *sources  # by pattern of `sites`: that of `whole`

    def __init__(self, Sites whole):
        cdef Sites sites = Sites.__new__(Sites)
        cdef const Strip *strip
        cdef int subset, pattern, categories, patterns, widest = 0
        self.arena, self.whole, self.sites = Arena(), whole, sites
        sites.arena, sites.taxa, sites.subsets = Arena(), whole.taxa, whole.subsets
        sites.matrices = whole.matrices
        for subset in range(whole.subsets):
            strip = &whole.strips[whole.spans[subset].first_strip]
            categories, patterns = whole.spans[subset].categories, 0
            for pattern in range(strip.blocks * WIDTH):
                patterns += min(
                    <int> (<real *> &whole.weights[strip.first_block])[pattern], categories
                )
            sites.cells += patterns // WIDTH + categories
            widest = max(widest, categories * strip.blocks * WIDTH)
        sites.reserve(sites.cells)
        self.counts = <int *> self.arena.take(widest * sizeof(int))
        self.sources = <int *> self.arena.take(sites.cells * WIDTH * sizeof(int))

    cdef void draw(self, Process process, const Bases *cells, uint64_t *stream) noexcept nogil:
        """`cells` are the likelihoods of the whole alignment under `process`."""
        cdef int subset, tip, i
        cdef const int *sources = self.sources
        cdef const uint8_t *codes
        cdef uint8_t *drawn
        self.sites.blocks = 0
        for subset in range(self.whole.subsets):
            self._count(process, cells, subset, stream)
            for i in range(self.whole.spans[subset].categories):
                self._add_strip(subset, i)
        self.sites.find_units()
        cdef int patterns = self.sites.blocks * WIDTH
        for tip in range(self.whole.taxa):
            codes, drawn = self.whole.tips[tip].codes, <uint8_t *> self.sites.tips[tip].codes
            for i in range(patterns):
                drawn[i] = codes[sources[i]] if sources[i] >= 0 else 15

    cdef void _count(
        self, Process process, const Bases *cells, int subset, uint64_t *stream
    ) noexcept nogil:
        cdef const Span *span = &self.whole.spans[subset]
        cdef const Strip *strip = &self.whole.strips[span.first_strip]
        cdef row chances[MOST_CATEGORIES]  # given that the site is in no earlier category
        cdef row later, own
        cdef const Bases *cell
        cdef wholes power
        cdef int b, c, i, left, count
        for b in range(strip.blocks):
            power = mixture_at(self.whole, process, cells, subset, b, &later).power
            for c in range(span.categories - 1, -1, -1):
                cell = cells + strip.first_cell + c * strip.blocks + b
                own = cell.a * two_to(cell.power - power) * filled(process.spectra[subset].share)
                # A site that is impossible in every category goes to the fastest.
                own = larger(own, filled(LEAST_REAL if c == span.categories - 1 else 0))
                later += own
                chances[c] = quotient(own, later)
            for i in range(WIDTH):
                left = <int> (<real *> &self.whole.weights[strip.first_block + b])[i]
                for c in range(span.categories):
                    count = binomial(stream, left, (<real *> &chances[c])[i]) if left else 0
                    self.counts[(c * strip.blocks + b) * WIDTH + i], left = count, left - count

    cdef void _add_strip(self, int subset, int category) noexcept nogil:
        cdef int matrix = self.whole.spans[subset].first_strip + category
        cdef const Strip *strip = &self.whole.strips[matrix]
        cdef const int *counts = self.counts + category * strip.blocks * WIDTH
        cdef real *weights = <real *> self.sites.weights
        cdef int i, first = self.sites.blocks, place = first * WIDTH
        for i in range(strip.blocks * WIDTH):
            if counts[i]:
                self.sources[place], weights[place] = strip.first_block * WIDTH + i, counts[i]
                place += 1
        while place % WIDTH:
            self.sources[place], weights[place] = -1, 0
            place += 1
        self.sites.blocks = place // WIDTH
        self.sites.strips[matrix] = Strip(
            first, first, self.sites.blocks - first, subset, matrix, False
        )
