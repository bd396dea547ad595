"""Work out, once for a tree, the fewest distinct numbers that pruning has to compute.

A *cell* is a node's message for one sub-pattern: four entries, each the product of an entry of
each child (a *term*), mixed along the branch. JC69 cannot tell the bases apart, so sub-patterns
with the same four terms in any order share a cell, and equal terms share an entry. A cell of k
distinct entries lists k terms, and the last of them counts 5 - k times.
"""

from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.string cimport memset

import numpy as np

include "intern.pxi"

cdef enum:
    # Repeats are sought within a segment, which bounds memory and lets terms fit 16 bits.
    MOST_PATTERNS_IN_SEGMENT = 2040
    MOST_STATES_IN_SEGMENT = 1 << 18


cdef struct Cell:
    uint64_t term[4]  # 16 bits for each child
    int size
    int first_entry


def root_at_centroid(const int[::1] parents):
    """List the nodes as `Node`s. No subtree of the root holds more than half the tips."""
    cdef int last = parents.shape[0], tips = (last + 3) // 2
    cdef int node, other, k, top = 0, root = last, placed = last
    table = np.zeros((last + 1, sizeof(Node) // sizeof(int)), dtype=np.intc)
    cdef int[:, ::1] rows = table, work = np.zeros((last + 1, 9), dtype=np.intc)
    cdef Node *nodes = <Node *> &rows[0, 0]
    cdef int[:, :] neighbours = work[:, :3], pending = work[:, 3:7]
    cdef int[:] degree = work[:, 7], below = work[:, 8]
    for node in range(last):
        below[node] += node < tips
        below[parents[node]] += below[node]
        if root == last and 2 * below[node] > tips:
            root = node
        other = parents[node]
        neighbours[node, degree[node]], neighbours[other, degree[other]] = other, node
        degree[node] += 1
        degree[other] += 1

    # A preorder, written from the back, is a postorder.
    cdef int came_from, parent_place
    pending[0, 0], pending[0, 1] = root, -1
    while top >= 0:
        node, came_from, parent_place = pending[top, 0], pending[top, 1], pending[top, 2]
        top -= 1
        if came_from >= 0:
            nodes[placed].branch = node if node < came_from else came_from
            nodes[parent_place].child[nodes[parent_place].children] = placed
            nodes[parent_place].children += 1
        for k in range(degree[node]):
            if neighbours[node, k] != came_from:
                top += 1
                pending[top, 0], pending[top, 1] = neighbours[node, k], node
                pending[top, 2] = placed
        placed -= 1
    return table


cdef class Plan:
    def __init__(self, node_table, const uint8_t[:, ::1] states, int patterns):
        cdef int[:, ::1] node_rows = node_table
        cdef int count = node_rows.shape[0], segment, first
        cdef int most = max(16, MOST_STATES_IN_SEGMENT // states.shape[0])
        self.segments = 1 + (patterns - 1) // min(most, MOST_PATTERNS_IN_SEGMENT)
        self.segment_size = 1 + (patterns - 1) // self.segments
        self.segments = 1 + (patterns - 1) // self.segment_size
        self.step_table = np.zeros(self.segments * count * sizeof(Step), dtype=np.uint8)
        cdef uint8_t[::1] step_bytes = self.step_table
        cdef Step *steps = <Step *> &step_bytes[0]
        cdef _Builder builder = _Builder(count, self.segment_size)
        cdef Py_ssize_t written = 0, used
        parts = []
        for segment in range(self.segments):
            first = segment * self.segment_size
            with nogil:
                used = builder.build(
                    <Node *> &node_rows[0, 0], count, &states[0, first], states.shape[1],
                    min(self.segment_size, patterns - first), steps + segment * count, written,
                )
                self.most_kept = max(self.most_kept, builder.kept)
                self.most_stacked = max(self.most_stacked, builder.stacked)
                self.entries += builder.kept
            parts.append(np.array(builder.terms[:used]))
            written += used
        self.term_table = np.concatenate(parts)
        cdef const uint16_t[::1] terms = self.term_table
        self.steps, self.terms = steps, &terms[0]


cdef class _Builder:
    # A *view* packs the entries that a sub-pattern uses for A, C, G and T, 16 bits each.
    cdef uint64_t[:, ::1] views
    cdef uint16_t[:, ::1] view_of_pattern
    cdef uint16_t[::1] terms
    cdef uint64_t[::1] keys, room
    cdef int[::1] slots, cell_of_view, parity
    cdef Table table
    cdef int kept, stacked

    def __init__(self, int nodes, size):
        self.views = np.empty((nodes, max(size, 16)), dtype=np.uint64)
        self.view_of_pattern = np.empty((nodes, size), dtype=np.uint16)
        self.terms = np.empty(size * (4 * nodes + 13), dtype=np.uint16)
        self.keys = np.empty(2 * size, dtype=np.uint64)
        self.room = np.empty(size * (sizeof(Cell) // 8 + 4), dtype=np.uint64)
        self.cell_of_view = np.empty(size, dtype=np.intc)
        self.parity = np.zeros(nodes, dtype=np.intc)
        slot_bits = size.bit_length() + 2
        self.slots = np.empty(1 << slot_bits, dtype=np.intc)
        self.table = Table(&self.slots[0], &self.keys[0], 0, 64 - slot_bits)

    cdef Py_ssize_t build(
        self, const Node *nodes, int count, const uint8_t *states, Py_ssize_t stride,
        int patterns, Step *steps, Py_ssize_t written,
    ) noexcept nogil:
        cdef Py_ssize_t used = 0
        cdef int i, p
        for i in range(count):
            steps[i].first_term = written + used
            if nodes[i].children == 0:
                steps[i].entries = TIP_ENTRIES
                for p in range(16):
                    self.views[i, p] = tip_view(p)
                for p in range(patterns):
                    self.view_of_pattern[i, p] = states[nodes[i].branch * stride + p]
            else:
                used += self.plan_node(&nodes[i], i, patterns, &steps[i], &self.terms[used])
        self.lay_out(nodes, count, steps)
        return used

    cdef Py_ssize_t plan_node(
        self, const Node *node, int index, int patterns, Step *step, uint16_t *out
    ) noexcept nogil:
        cdef uint64_t *terms_of_view = &self.room[0]
        cdef Cell *cells = <Cell *> &self.room[4 * patterns]
        cdef Cell cell
        cdef bint is_root = node.children == 3
        cdef int p, c, x, j, size, view = 0, views = 0, cell_count = 0
        cdef uint64_t packed
        cdef uint16_t *start = out

        clear(&self.table)
        for p in range(patterns):
            view = p if is_root else intern(
                &self.table,
                self.view_of_pattern[node.child[0], p],
                self.view_of_pattern[node.child[1], p],
            )
            self.view_of_pattern[index, p] = view
            if view == views:
                views += 1
                memset(&terms_of_view[4 * view], 0, 32)
                for c in range(node.children):
                    packed = self.views[node.child[c], self.view_of_pattern[node.child[c], p]]
                    for x in range(4):
                        terms_of_view[4 * view + x] |= (packed >> 16 * x & 0xFFFF) << 16 * c

        clear(&self.table)
        for view in range(views):
            cell = canonical_cell(&terms_of_view[4 * view])
            c = view if is_root else intern(
                &self.table, cell.term[0] << 32 | cell.term[1], cell.term[2] << 32 | cell.term[3]
            )
            self.cell_of_view[view] = c
            if c == cell_count:
                cells[c] = cell
                cell_count += 1

        for size in range(2, 5):
            for c in range(cell_count):
                if cells[c].size == size:
                    cells[c].first_entry = step.entries
                    step.entries += size
                    step.cells[size - 2] += 1
                    if is_root:
                        out[0] = c
                        out += 1
                    for j in range(size):
                        for x in range(node.children):
                            out[x] = TERM_SCALE * (cells[c].term[j] >> 16 * x & 0xFFFF)
                        out += node.children

        for view in range(views):
            cell, packed = cells[self.cell_of_view[view]], 0
            for x in range(4):
                j = 0
                while cell.term[j] != terms_of_view[4 * view + x]:
                    j += 1
                packed |= <uint64_t> (cell.first_entry + j) << 16 * x
            self.views[index, view] = packed
        return out - start

    cdef void lay_out(self, const Node *nodes, int count, Step *steps) noexcept nogil:
        """Two stacks, for odd and even depths: a node's children are on top of the other one."""
        cdef int[2] top = [0, 0], highest = [0, 0]
        cdef int i, c, side
        for i in range(count - 1, -1, -1):
            for c in range(nodes[i].children):
                self.parity[nodes[i].child[c]] = 1 - self.parity[i]
        self.kept = 0
        for i in range(count - 1):
            side = self.parity[i]
            steps[i].kept_at, steps[i].stacked_at = self.kept, top[side]
            self.kept += steps[i].entries
            top[side] += steps[i].entries
            highest[side] = max(highest[side], top[side])
            for c in range(nodes[i].children):
                top[1 - side] -= steps[nodes[i].child[c]].entries
        for i in range(count - 1):
            steps[i].stacked_at += self.parity[i] * highest[0]
        self.stacked = highest[0] + highest[1]


cdef inline uint64_t tip_view(int state) noexcept nogil:
    cdef int x, bases = (state & 1) + (state >> 1 & 1) + (state >> 2 & 1) + (state >> 3)
    cdef uint64_t view = 0
    for x in range(4):
        view |= <uint64_t> (2 * max(bases, 1) - 1 - (state >> x & 1)) << 16 * x
    return view


cdef inline Cell canonical_cell(const uint64_t *terms) noexcept nogil:
    cdef uint64_t a = min(terms[0], terms[1]), b = max(terms[0], terms[1])
    cdef uint64_t c = min(terms[2], terms[3]), d = max(terms[2], terms[3])
    a, c = min(a, c), max(a, c)
    b, d = min(b, d), max(b, d)
    b, c = min(b, c), max(b, c)
    if a == c:
        return new_cell(d, a, a, a, 2)
    if b == d:
        return new_cell(a, b, b, b, 2)
    if a == b:
        return new_cell(c, d, a, a, 3)
    if b == c:
        return new_cell(a, d, b, b, 3)
    return new_cell(a, b, c, d, 3 if c == d else 4)


cdef inline Cell new_cell(uint64_t a, uint64_t b, uint64_t c, uint64_t d, int size) noexcept nogil:
    cdef Cell cell
    cell.term[0], cell.term[1], cell.term[2], cell.term[3] = a, b, c, d
    cell.size, cell.first_entry = size, 0
    return cell
