# Count splits in many trees, each a row of parents in the order of `Topology`.


cdef void _fill_keys(const int *parents, int taxa, uint64_t *keys) noexcept nogil:
    """`keys` has the tips' already."""
    cdef int node
    memset(keys + taxa, 0, (taxa - 2) * sizeof(uint64_t))
    for node in range(2 * taxa - 3):
        keys[parents[node]] ^= keys[node]


cdef _tip_keys(int taxa):
    return np.array([tip_key(node) for node in range(2 * taxa - 2)], np.uint64)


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
    cdef size_t slot, mask = (8 << len(wanted).bit_length()) - 1
    cdef int[::1] places = np.full(mask + 1, -1, np.intc)
    cdef double[::1] counts = np.zeros(len(wanted))
    cdef Py_ssize_t i
    with nogil:
        for i in range(wanted.shape[0]):
            slot = wanted[i] & mask
            while places[slot] >= 0:
                slot = (slot + 1) & mask
            places[slot] = i
        for i in range(parents.shape[0]):
            _fill_keys(&parents[i, 0], taxa, &keys[0])
            for node in range(taxa, branches):
                slot = keys[node] & mask
                while places[slot] >= 0 and wanted[places[slot]] != keys[node]:
                    slot = (slot + 1) & mask
                if places[slot] >= 0:
                    counts[places[slot]] += 1
    return np.asarray(counts)


def tree_keys(const int[:, ::1] parents):
    """A random key of each topology."""
    cdef uint64_t[::1] keys = np.zeros(len(parents), np.uint64)
    cdef Py_ssize_t i, node
    with nogil:
        for i in range(parents.shape[0]):
            for node in range(parents.shape[1]):
                keys[i] = scramble(keys[i] + parents[i, node])
    return np.asarray(keys)
