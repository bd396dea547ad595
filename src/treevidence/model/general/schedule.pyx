"""List, once for a tree, the distinct messages that pruning must compute for some patterns.

A *cell* is a node's message for one sub-pattern, and is made from one cell of each child. It is
written where a cell that is no longer needed stood, which keeps the work inside the cache.
"""

from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from treevidence.model.kernel.plan cimport Node

import numpy as np

include "treevidence/model/kernel/intern.pxi"

# Repeats are sought within a segment of the patterns, which bounds the memory.
cdef int MOST_PATTERNS = 2040, LEAST_PATTERNS = 64, MOST_STATES = 1 << 16


def segments(int taxa, int patterns):
    most = min(max(MOST_STATES // taxa, LEAST_PATTERNS), MOST_PATTERNS)
    count = 1 + (patterns - 1) // most
    return [slice(patterns * i // count, patterns * (i + 1) // count) for i in range(count)]


cdef class Schedule:
    def __init__(self, int[:, ::1] node_table, states):
        cdef _Builder builder = _Builder(node_table.shape[0], states)
        with nogil:
            builder.build(<Node *> &node_table[0, 0], node_table.shape[0])
        cdef int[:, :, ::1] cells = np.array(builder.cells[:, :builder.written])
        cdef uint8_t[::1] constant = np.bitwise_and.reduce(states, axis=0)
        self.owned = builder.first, cells, constant
        self.slots, self.cells = builder.slots, builder.written
        self.steps = Steps(
            states.shape[1], &builder.first[0], <Cell *> &cells[0, 0, 0], <Cell *> &cells[1, 0, 0],
            &constant[0],
        )


cdef class _Builder:
    # A node numbers its cells from 1, and 0 stands for all ones.
    cdef const uint8_t[:, :] states
    cdef uint16_t[:, ::1] number_of_pattern
    cdef int[:, :, ::1] cells
    cdef int[::1] first, spare, table_slots
    cdef int[:, ::1] work
    cdef uint64_t[::1] keys
    cdef Table table
    cdef int patterns, written, slots, spares

    def __init__(self, int nodes, states):
        self.states, self.patterns = states, states.shape[1]
        size = self.patterns + 16
        self.number_of_pattern = np.empty((nodes, size), dtype=np.uint16)
        self.cells = np.empty((2, (nodes + 1) // 2 * (size + 16), 3), dtype=np.intc)
        self.first = np.empty(nodes + 1, dtype=np.intc)
        self.spare = np.empty(self.cells.shape[1], dtype=np.intc)
        self.work = np.empty((5, size), dtype=np.intc)
        self.keys = np.empty(2 * size, dtype=np.uint64)
        bits = size.bit_length() + 2
        self.table_slots = np.empty(1 << bits, dtype=np.intc)
        self.table = Table(&self.table_slots[0], &self.keys[0], 0, 64 - bits)
        self.slots = ALL_ONES + 1

    cdef void build(self, const Node *nodes, int count) noexcept nogil:
        cdef int i, one, other
        for i in range(count):
            self.first[i] = self.written
            one, other = nodes[i].child[0], nodes[i].child[1]
            if nodes[i].children == 0:
                self.add_tip(i, nodes[i].branch)
            elif nodes[i].children == 3:
                self.add_root(&nodes[i])
            elif self.size(one) > self.size(other):
                self.add_inner(i, one, other)
            else:
                self.add_inner(i, other, one)
        self.first[count] = self.written

    cdef inline int size(self, int node) noexcept nogil:
        return self.first[node + 1] - self.first[node]

    cdef inline int place(self, int table, int node, int number) noexcept nogil:
        return self.cells[table, self.first[node] + number - 1, 2] if number else ALL_ONES

    cdef void add_tip(self, int node, int row) noexcept nogil:
        """The four bases always come first: they are the columns of the transition matrix."""
        cdef int[16] number_of_state
        cdef int p, state, table
        memset(number_of_state, 0, sizeof(number_of_state))
        for p in range(-4, self.patterns):
            state = 1 << (p + 4) if p < 0 else self.states[row, p]
            if state != 15 and not number_of_state[state]:
                for table in range(2):
                    self.cells[table, self.written, 0] = state
                self.finish_cell()
                number_of_state[state] = self.written - self.first[node]
            if p >= 0:
                self.number_of_pattern[node, p] = number_of_state[state]

    cdef void add_inner(self, int node, int large, int small) noexcept nogil:
        """Cells go in the order of the larger child's, which is then read straight through."""
        cdef uint16_t *numbers = &self.number_of_pattern[node, 0]
        cdef int *large_uses = &self.work[0, 0]
        cdef int *small_uses = &self.work[1, 0]
        cdef int *next_rank = &self.work[2, 0]
        cdef int *rank = &self.work[3, 0]
        cdef int *ranked = &self.work[4, 0]
        cdef int p, c, left, right, table, total = 0
        clear(&self.table)
        intern(&self.table, 0, 0)
        for p in range(self.patterns):
            numbers[p] = intern(
                &self.table, self.number_of_pattern[large, p], self.number_of_pattern[small, p]
            )
        memset(large_uses, 0, 2 * self.work.shape[1] * sizeof(int))
        for c in range(self.table.count):
            large_uses[self.keys[2 * c]] += 1
            small_uses[self.keys[2 * c + 1]] += 1
        for left in range(self.size(large) + 1):
            next_rank[left] = total
            total += large_uses[left]
        for c in range(self.table.count):
            rank[c] = next_rank[self.keys[2 * c]]
            next_rank[self.keys[2 * c]] += 1
            ranked[rank[c]] = c
        for p in range(self.patterns):
            numbers[p] = rank[numbers[p]]

        self.release_unused(large, large_uses)
        self.release_unused(small, small_uses)
        for c in range(1, self.table.count):
            left, right = self.keys[2 * ranked[c]], self.keys[2 * ranked[c] + 1]
            for table in range(2):
                self.cells[table, self.written, 0] = self.place(table, large, left)
                self.cells[table, self.written, 1] = self.place(table, small, right)
            self.use(small, right, small_uses)
            self.use(large, left, large_uses)
            self.finish_cell()

    cdef void add_root(self, const Node *root) noexcept nogil:
        cdef int p, k, table
        for p in range(self.patterns):
            for table in range(2):
                for k in range(3):
                    self.cells[table, self.written, k] = self.place(
                        table, root.child[k], self.number_of_pattern[root.child[k], p]
                    )
            self.written += 1

    cdef inline void use(self, int node, int number, int *uses) noexcept nogil:
        uses[number] -= 1
        if number and not uses[number]:
            self.release(node, number)

    cdef void release_unused(self, int node, const int *uses) noexcept nogil:
        cdef int number
        for number in range(1, min(self.size(node), 4) + 1):
            if not uses[number]:
                self.release(node, number)

    cdef inline void release(self, int node, int number) noexcept nogil:
        self.spare[self.spares] = self.place(0, node, number)
        self.spares += 1

    cdef inline void finish_cell(self) noexcept nogil:
        if self.spares:
            self.spares -= 1
            self.cells[0, self.written, 2] = self.spare[self.spares]
        else:
            self.cells[0, self.written, 2] = self.slots
            self.slots += 1
        self.cells[1, self.written, 2] = self.written + 1
        self.written += 1
