"""List, once for a tree, the distinct messages that pruning must compute for some patterns.

A *cell* is a node's message for one sub-pattern, and is made from one cell of each child. Fetching
cells from the second level of the cache takes twice as long as computing them. So the tree is
visited for one block of patterns at a time, and a cell is written where a spent one stood.
"""

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from treevidence.likelihood.by_point.plan cimport Node

import numpy as np

include "treevidence/likelihood/by_point/intern.pxi"

# Repeats are sought within a segment of the patterns, which bounds the memory.
cdef int MOST_PATTERNS = 2040, LEAST_PATTERNS = 64, MOST_STATES = 1 << 16
cdef int BLOCK = 96  # patterns
cdef int FEW_CELLS = 200  # a node with no more is visited only once


def segments(int taxa, int patterns):
    most = min(max(MOST_STATES // taxa, LEAST_PATTERNS), MOST_PATTERNS)
    count = 1 + (patterns - 1) // most
    return [slice(patterns * i // count, patterns * (i + 1) // count) for i in range(count)]


cdef class Schedule:
    def __init__(self, int[:, ::1] node_table, states):
        cdef const Node *nodes = <Node *> &node_table[0, 0]
        cdef _Finder finder = _Finder(node_table.shape[0], states)
        with nogil:
            finder.find(nodes, node_table.shape[0])
        cdef _Placer placer = _Placer(finder.count, finder.most_visits)
        with nogil:
            placer.place(nodes, finder)
        cdef uint8_t[::1] constant = np.bitwise_and.reduce(states, axis=0)
        self.owned = placer.visits, placer.cells, constant
        self.slots, self.cells = placer.slots, finder.count - 1
        self.steps = Steps(
            states.shape[1], placer.visit_count, <Visit *> &placer.visits[0, 0],
            <Cell *> &placer.cells[0, 0, 0], <Cell *> &placer.cells[1, 0, 0], &constant[0],
        )


cdef struct Found:
    int inputs[3]  # the cells that it is made from; at a tip, the first is the state
    int visit  # its block times the number of nodes, plus its node
    int shared  # cells of a visit that have the same number here stand together


cdef class _Finder:
    """Numbers the distinct cells from 1. Cell 0 is all ones."""

    cdef const uint8_t[:, :] states
    cdef int[:, ::1] cell_of_pattern, room
    cdef int[::1] sizes, table_slots
    cdef uint64_t[::1] keys
    cdef Found *found
    cdef Table table
    cdef int patterns, nodes, count, most_visits

    def __init__(self, int nodes, states):
        self.states, self.patterns, self.nodes, self.count = states, states.shape[1], nodes, 1
        self.most_visits = nodes * (1 + self.patterns // BLOCK)
        size = self.patterns + 16
        self.cell_of_pattern = np.empty((nodes, size), dtype=np.intc)
        self.room = np.empty(((nodes + 1) // 2 * (size + 16), sizeof(Found) // 4), dtype=np.intc)
        self.found, self.sizes = <Found *> &self.room[0, 0], np.empty(nodes, dtype=np.intc)
        self.keys = np.empty(2 * size, dtype=np.uint64)
        bits = size.bit_length() + 2
        self.table_slots = np.empty(1 << bits, dtype=np.intc)
        self.table = Table(&self.table_slots[0], &self.keys[0], 0, 64 - bits)

    cdef void find(self, const Node *nodes, int count) noexcept nogil:
        cdef int i, one, other, before
        for i in range(count):
            one, other, before = nodes[i].child[0], nodes[i].child[1], self.count
            if nodes[i].children == 0:
                self.add_tip(i, nodes[i].branch)
            elif nodes[i].children == 3:
                self.add_root(i, nodes[i].child)
            elif self.sizes[one] > self.sizes[other]:
                self.add_inner(i, one, other)
            else:
                self.add_inner(i, other, one)
            self.sizes[i] = self.count - before

    cdef inline int add(self, int a, int b, int c, int node, int pattern) noexcept nogil:
        cdef Found *cell = &self.found[self.count]
        cell.inputs[0], cell.inputs[1], cell.inputs[2] = a, b, c
        cell.visit, cell.shared = pattern // BLOCK * self.nodes + node, 0
        self.count += 1
        return self.count - 1

    cdef void add_tip(self, int node, int row) noexcept nogil:
        """The four bases always come first: they are the columns of the transition matrix."""
        cdef int[16] cell_of_state
        cdef int p, state
        memset(cell_of_state, 0, sizeof(cell_of_state))
        for p in range(4):
            cell_of_state[1 << p] = self.add(1 << p, 0, 0, node, 0)
        for p in range(self.patterns):
            state = self.states[row, p]
            if state != 15 and not cell_of_state[state]:
                cell_of_state[state] = self.add(state, 0, 0, node, 0)
            self.cell_of_pattern[node, p] = cell_of_state[state]

    cdef void add_inner(self, int node, int large, int small) noexcept nogil:
        cdef int p, left, right, number, first = self.count
        clear(&self.table)
        intern(&self.table, 0, 0)
        for p in range(self.patterns):
            left, right = self.cell_of_pattern[large, p], self.cell_of_pattern[small, p]
            number = intern(&self.table, left, right)
            if first + number > self.count:
                self.found[self.add(left, right, 0, node, p)].shared = right
            self.cell_of_pattern[node, p] = first + number - 1 if number else 0
        if self.count - first <= FEW_CELLS:
            for p in range(first, self.count):
                self.found[p].visit = node

    cdef void add_root(self, int node, const int *child) noexcept nogil:
        cdef int p
        for p in range(self.patterns):
            self.add(
                self.cell_of_pattern[child[0], p], self.cell_of_pattern[child[1], p],
                self.cell_of_pattern[child[2], p], node, p,
            )


cdef class _Placer:
    """Puts the cells in order, and gives each a place from when it is made to its last use."""

    cdef int[:, :, ::1] cells
    cdef int[:, ::1] visits
    cdef int[::1] order, sorted_once, tallies, uses, spare, done
    cdef int[:, ::1] places
    cdef int count, visit_count, slots, spares

    def __init__(self, int count, int most_visits):
        self.count, self.slots = count, ALL_ONES + 1
        self.cells = np.empty((2, count, 3), dtype=np.intc)
        self.visits = np.empty((most_visits, sizeof(Visit) // 4), dtype=np.intc)
        self.order, self.sorted_once, self.uses, self.spare, self.done = np.zeros(
            (5, max(count, most_visits)), dtype=np.intc
        )
        self.tallies = np.empty(max(count, most_visits) + 1, dtype=np.intc)
        self.places = np.zeros((2, count), dtype=np.intc)

    cdef void place(self, const Node *nodes, _Finder finder) noexcept nogil:
        cdef const Found *found = finder.found
        cdef Visit *visit = <Visit *> &self.visits[0, 0]
        cdef int i, k, start = 0, cells = self.count - 1
        for i in range(cells):
            self.order[i] = i + 1
            for k in range(nodes[found[i + 1].visit % finder.nodes].children):
                self.uses[found[i + 1].inputs[k]] += 1
        self.sort(&found[0].shared, &self.order[0], &self.sorted_once[0])
        self.sort(&found[0].visit, &self.sorted_once[0], &self.order[0])
        for i in range(1, cells + 1):
            if i == cells or found[self.order[i]].visit != found[self.order[start]].visit:
                k = found[self.order[start]].visit % finder.nodes
                visit[self.visit_count] = Visit(k, start, i, self.done[k])
                self.done[k] += i - start
                self.visit_count += 1
                self.place_visit(found, start, i, nodes[k].children)
                start = i

    cdef void sort(self, const int *keys, const int *cells, int *out) noexcept nogil:
        """A stable counting sort by one field of `Found`."""
        cdef int i, key, stride = sizeof(Found) // 4
        memset(&self.tallies[0], 0, 4 * self.tallies.shape[0])
        for i in range(self.count - 1):
            self.tallies[keys[stride * cells[i]] + 1] += 1
        for i in range(1, self.tallies.shape[0]):
            self.tallies[i] += self.tallies[i - 1]
        for i in range(self.count - 1):
            key = keys[stride * cells[i]]
            out[self.tallies[key]] = cells[i]
            self.tallies[key] += 1

    cdef void place_visit(
        self, const Found *found, int start, int stop, int children
    ) noexcept nogil:
        cdef int i, k, cell, source
        for i in range(start, stop):
            cell = self.order[i]
            self.cells[0, i, 0] = self.cells[1, i, 0] = found[cell].inputs[0]
            for k in range(children - 1, -1, -1):
                source = found[cell].inputs[k]
                self.cells[0, i, k] = self.places[0, source]
                self.cells[1, i, k] = self.places[1, source]
                self.uses[source] -= 1
                self.release_if_spent(source)
            if children < 3:
                self.cells[0, i, 2] = self.places[0, cell] = self.free_place()
                self.cells[1, i, 2] = self.places[1, cell] = i + 1
        for i in range(start, stop if children == 0 else start):
            self.release_if_spent(self.order[i])  # a base that this tip never has

    cdef inline void release_if_spent(self, int cell) noexcept nogil:
        if cell and not self.uses[cell]:
            self.spare[self.spares] = self.places[0, cell]
            self.spares += 1

    cdef inline int free_place(self) noexcept nogil:
        if not self.spares:
            self.slots += 1
            return self.slots - 1
        self.spares -= 1
        return self.spare[self.spares]
