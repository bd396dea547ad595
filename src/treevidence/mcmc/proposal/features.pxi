# The proposal's models are log-linear: a branch has a few features, and each feature a learned
# effect. They learn one tree at a time, by a Kalman filter that keeps only the variances. A feature
# that has been seen often thus moves little, and a new one takes up what the others cannot explain.

from libc.stdint cimport uint32_t

cdef enum:
    MOST_FEATURES = 5
    WAYS = 4  # slots in which a key may lie
    LEVELS = 16


cdef struct Feature:
    uint32_t check  # 0 in a free slot
    float information
    float effect
    float second  # a length has two parameters


cdef inline int level_of(int count) noexcept nogil:
    """Exact up to 7, and then by steps of about 1.4."""
    cdef int level = 8
    if count < 8:
        return count
    while count >= 16:
        count, level = count >> 1, level + 2
    return min(level + (count >= 12), LEVELS - 1)


cdef inline Feature *find(Feature *table, int slots, uint64_t key) noexcept nogil:
    """NULL if it is not there. `slots` is a power of two, and the key 0 stands for no feature."""
    cdef Feature *bucket = table + (key & (slots - WAYS))
    cdef uint32_t check = <uint32_t> (key >> 32) | 1
    cdef int way
    for way in range(WAYS):
        if bucket[way].check == check:
            return bucket + way
    return NULL


cdef Feature *admit(Feature *table, int slots, uint64_t key, float effect) noexcept nogil:
    """Find a feature, or else put it in the place of the least known of its rivals."""
    cdef Feature *feature = find(table, slots, key)
    if feature != NULL or key == 0:
        return feature
    cdef Feature *bucket = table + (key & (slots - WAYS))
    cdef int way
    feature = bucket
    for way in range(1, WAYS):
        if bucket[way].information < feature.information:
            feature = bucket + way
    feature[0] = Feature(<uint32_t> (key >> 32) | 1, 1e-9, effect, 0)
    return feature


cdef void forget(Feature *table, Py_ssize_t count, float kept) noexcept nogil:
    """In part, since early trees came from chains that had not settled."""
    cdef Py_ssize_t i
    for i in range(count):
        table[i].information *= kept
