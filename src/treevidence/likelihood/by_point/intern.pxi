# A hash table that finds the repeats among pairs of numbers.


cdef struct Table:
    int *slots
    uint64_t *keys
    int count
    int shift


cdef inline void clear(Table *table) noexcept nogil:
    memset(table.slots, 0xFF, sizeof(int) << (64 - table.shift))
    table.count = 0


cdef inline int intern(Table *table, uint64_t a, uint64_t b) noexcept nogil:
    """Number distinct pairs in order of first appearance."""
    cdef uint64_t slot = (a * 0x9E3779B97F4A7C15ULL + b * 0xC2B2AE3D27D4EB4FULL) >> table.shift
    cdef int found = table.slots[slot]
    while found >= 0:
        if table.keys[2 * found] == a and table.keys[2 * found + 1] == b:
            return found
        slot = (slot + 1) & (~0ULL >> table.shift)
        found = table.slots[slot]
    found = table.slots[slot] = table.count
    table.keys[2 * found], table.keys[2 * found + 1] = a, b
    table.count += 1
    return found
