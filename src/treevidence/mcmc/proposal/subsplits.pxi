# The clades that the runs have seen, and the ways in which each divides in two, its *subsplits*.
# Trees are hung from tip 0, so no clade has it. subsplit_counts.py fills the tables.

cpdef enum Mark:
    # Bits of a clade. The first three say what is *firm*, having been so in nearly every tree.
    IS_PRESENT = 1
    SAME_CHILDREN = 2
    SAME_SISTER = 4
    IS_SLOW = 8  # it is one of the splits that mix worst, or is often near one


@cython.final
cdef class Subsplits:
    """It never changes, so threads may share it."""

    # By clade.
    cdef const uint64_t[::1] keys
    cdef const int[::1] firsts  # where its subsplits begin, the most probable first
    cdef const uint8_t[::1] marks
    cdef const double[::1] tries  # of regrowing it, in a sweep
    # By subsplit.
    cdef const int[:, ::1] children
    cdef const double[::1] chances  # given the clade
    cdef const double[:, ::1] means, shapes  # of the branches above the children and the clade
    cdef int[::1] places  # a hash table of the clades
    cdef size_t mask

    def __init__(self, keys, firsts, marks, tries, children, chances, means, shapes):
        self.keys, self.firsts, self.marks, self.tries = keys, firsts, marks, tries
        self.children, self.chances, self.means, self.shapes = children, chances, means, shapes
        self.places = key_table(keys)
        self.mask = len(self.places) - 1

    cdef inline int find(self, uint64_t key) noexcept nogil:
        """The clade's number, or -1."""
        return find_key(&self.places[0], self.mask, &self.keys[0], key)

    cdef inline int marks_of(self, uint64_t key) noexcept nogil:
        cdef int clade = self.find(key)
        return self.marks[clade] if clade >= 0 else 0

    cdef int subsplit(self, int clade, uint64_t child) noexcept nogil:
        """That which has this child, or -1."""
        cdef int i
        if clade >= 0:
            for i in range(self.firsts[clade], self.firsts[clade + 1]):
                if child == self.keys[self.children[i, 0]] or (
                    child == self.keys[self.children[i, 1]]
                ):
                    return i
        return -1

    cdef int draw(self, int clade, int but, uint64_t *stream) noexcept nogil:
        """One of the clade's subsplits other than `but`, or -1 if there is none."""
        cdef double left = uniform(stream) * (1 - self.chances[but] if but >= 0 else 1)
        cdef int i
        for i in range(self.firsts[clade], self.firsts[clade + 1]):
            if i != but:
                left -= self.chances[i]
                if left < 0:
                    return i
        return -1


def subsplit_table(const int[:, ::1] parents, const double[:, ::1] points):
    """For each inner node of each tree, its children's keys, the smaller first; and the lengths of
    their branches and of its own.
    """
    cdef int branches = parents.shape[1], taxa = (branches + 3) // 2, node, side
    cdef uint64_t[::1] keys = _tip_keys(taxa)
    cdef uint64_t[:, ::1] children = np.empty((len(parents) * (taxa - 2), 2), np.uint64)
    cdef double[:, ::1] lengths = np.empty((len(children), 3))
    cdef Py_ssize_t i, first, place
    with nogil:
        for i in range(parents.shape[0]):
            _fill_keys(&parents[i, 0], taxa, &keys[0])
            keys[branches] ^= keys[0]
            first = i * (taxa - 2) - taxa
            for node in range(1, branches):
                place, side = first + parents[i, node], (
                    keys[node] > (keys[node] ^ keys[parents[i, node]])
                )
                children[place, side], lengths[place, side] = keys[node], points[i, node]
                if node >= taxa:
                    lengths[first + node, 2] = points[i, node]
            lengths[first + branches, 2] = points[i, 0]
    return np.asarray(children), np.asarray(lengths)
