# Hashes of sets of tips, from the mixing function of SplitMix64.


cdef inline uint64_t scramble(uint64_t x) noexcept nogil:
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL
    return x ^ (x >> 31)


cdef inline uint64_t tip_key(int tip) noexcept nogil:
    """A set of tips is known by the exclusive or of their keys."""
    return scramble((<uint64_t> tip + 1) * 0x9e3779b97f4a7c15ULL) >> 1 | <uint64_t> (tip == 0) << 63


cdef inline bint has_first_tip(uint64_t key) noexcept nogil:
    return key >> 63
