from libc.stdint cimport uint8_t

cdef enum:
    ALL_ONES = 0  # the place of the message from a subtree that has no data


# Places of messages. At a tip `left` is the state; at the root `out` is the third child's place.
cdef struct Cell:
    int left, right, out


# Neighbouring cells of one node.
cdef struct Visit:
    int node, start, stop
    int done  # how many of the node's cells earlier visits have made


cdef struct Steps:
    int patterns, visit_count
    const Visit *visits
    const Cell *reused  # with a place used again as soon as the parent has read it
    const Cell *kept  # with a place for every cell
    const uint8_t *constant  # for each pattern, the bases at which it could be invariant


cdef class Schedule:
    cdef readonly int slots, cells
    cdef object owned
    cdef Steps steps
