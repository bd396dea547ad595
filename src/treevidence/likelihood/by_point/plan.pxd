from libc.stdint cimport uint16_t

cdef enum:
    # A tip's message takes 7 values: for a set of 1, 2 or 3 bases, in it or not; and 1.
    TIP_ENTRIES = 7
    # Terms hold 8 times an entry's number, so that x86 can scale them to bytes for any lane count.
    TERM_SCALE = 8


# A node of the tree, rooted at its centroid. Nodes are in postorder; the root is last.
cdef struct Node:
    int branch  # above it; a tip's is its row of the alignment
    int children  # 0, 2, or 3 at the root
    int child[3]


# What one node computes for one segment of the patterns.
cdef struct Step:
    int cells[3]  # how many have 2, 3 and 4 distinct entries
    int entries
    int kept_at  # where its entries go when all nodes' are kept
    int stacked_at  # where they go when they are kept only until the parent has read them
    Py_ssize_t first_term


cdef class Plan:
    cdef readonly int segments, segment_size, most_kept, most_stacked
    cdef readonly Py_ssize_t entries
    cdef readonly object step_table, term_table
    cdef const Step *steps
    cdef const uint16_t *terms
