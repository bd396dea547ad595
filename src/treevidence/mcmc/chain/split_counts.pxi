# Count splits in many trees, each a row of parents in the order of `Topology`.


cdef void _fill_keys(const int *parents, int taxa, uint64_t *keys) noexcept nogil:
    """`keys` has the tips' already."""
    cdef int node
    memset(keys + taxa, 0, (taxa - 2) * sizeof(uint64_t))
    for node in range(2 * taxa - 3):
        keys[parents[node]] ^= keys[node]


cdef _tip_keys(int taxa):
    return np.array([tip_key(node) for node in range(2 * taxa - 2)], np.uint64)


cdef int[::1] key_table(const uint64_t[::1] keys):
    """A hash table of their places, whose size is a power of two."""
    cdef size_t slot, mask = (4 << len(keys).bit_length()) - 1
    cdef int[::1] places = np.full(mask + 1, -1, np.intc)
    cdef Py_ssize_t i
    with nogil:
        for i in range(keys.shape[0]):
            slot = keys[i] & mask
            while places[slot] >= 0:
                slot = (slot + 1) & mask
            places[slot] = i
    return places


cdef inline int find_key(
    const int *places, size_t mask, const uint64_t *keys, uint64_t key
) noexcept nogil:
    cdef size_t slot = key & mask
    while places[slot] >= 0 and keys[places[slot]] != key:
        slot = (slot + 1) & mask
    return places[slot]


def clade_keys(const int[:, ::1] parents):
    """For each tree and branch, a random key of the tips below it."""
    cdef int branches = parents.shape[1], taxa = (branches + 3) // 2
    cdef uint64_t[::1] keys = _tip_keys(taxa)
    cdef uint64_t[:, ::1] table = np.empty((len(parents), branches), np.uint64)
    cdef Py_ssize_t i
    with nogil:
        for i in range(parents.shape[0]):
            _fill_keys(&parents[i, 0], taxa, &keys[0])
            memcpy(&table[i, 0], &keys[0], branches * sizeof(uint64_t))
    return np.asarray(table)


def count_splits(const int[:, ::1] parents, const uint64_t[::1] wanted):
    """How many of the trees have each of the inner splits with these keys."""
    cdef int node, branches = parents.shape[1], taxa = (branches + 3) // 2
    cdef uint64_t[::1] keys = _tip_keys(taxa)
    cdef int[::1] places = key_table(wanted)
    cdef double[::1] counts = np.zeros(len(wanted))
    cdef Py_ssize_t i, place
    with nogil:
        for i in range(parents.shape[0]):
            _fill_keys(&parents[i, 0], taxa, &keys[0])
            for node in range(taxa, branches):
                place = find_key(&places[0], places.shape[0] - 1, &wanted[0], keys[node])
                if place >= 0:
                    counts[place] += 1
    return np.asarray(counts)


def split_members(const int[:, ::1] parents, const Py_ssize_t[::1] places):
    """The tips below some inner branches, as rows of bits. `places` rise, and count the inner
    branches of one tree after another.
    """
    cdef int node, word, branches = parents.shape[1], taxa = (branches + 3) // 2
    cdef int words = (taxa + 63) // 64
    cdef uint64_t[:, ::1] below = np.zeros((branches + 1, words), np.uint64)
    cdef uint64_t[:, ::1] members = np.empty((len(places), words), np.uint64)
    cdef Py_ssize_t i, tree = -1
    with nogil:
        for node in range(taxa):
            below[node, node // 64] = 1ULL << node % 64
        for i in range(places.shape[0]):
            if places[i] // (taxa - 3) != tree:
                tree = places[i] // (taxa - 3)
                memset(&below[taxa, 0], 0, (taxa - 2) * words * sizeof(uint64_t))
                for node in range(branches):
                    for word in range(words):
                        below[parents[tree, node], word] |= below[node, word]
            memcpy(&members[i, 0], &below[taxa + places[i] % (taxa - 3), 0], 8 * words)
    return np.asarray(members).astype("<u8", copy=False)


def tree_keys(const int[:, ::1] parents):
    """A random key of each topology."""
    cdef uint64_t[::1] keys = np.zeros(len(parents), np.uint64)
    cdef Py_ssize_t i, node
    with nogil:
        for i in range(parents.shape[0]):
            for node in range(parents.shape[1]):
                keys[i] = scramble(keys[i] + parents[i, node])
    return np.asarray(keys)
