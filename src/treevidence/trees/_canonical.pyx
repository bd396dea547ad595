"""Number the nodes of an unrooted binary tree in the one way that its splits determine."""

import numpy as np


def canonical_form(const int[:, ::1] edges):
    """Return the parent of each node and, for each canonical branch, its row in `edges`."""
    cdef int branches = edges.shape[0]
    cdef int tips = (branches + 3) // 2
    if branches < 3 or branches % 2 == 0 or edges.shape[1] != 2:
        raise ValueError("an unrooted binary tree of n tips has 2n - 3 edges, with n at least 3")
    cdef int[:, ::1] work = np.zeros((9, branches + 1), dtype=np.intc)
    cdef int[:, ::1] incident = np.empty((branches + 1, 3), dtype=np.intc)
    cdef int *degree = &work[0, 0]
    cdef int *order = &work[1, 0]
    cdef int *above = &work[2, 0]
    cdef int *edge_above = &work[3, 0]
    cdef int *smallest = &work[4, 0]
    cdef int *inner_below = &work[5, 0]
    cdef int *label = &work[6, 0]
    cdef int *first_label = &work[7, 0]
    cdef int *seen = &work[8, 0]
    cdef int i, k, node, other, edge, count = 1

    for edge in range(branches):
        for k in range(2):
            node = edges[edge, k]
            if not 0 <= node <= branches or degree[node] == (1 if node < tips else 3):
                raise ValueError("the edges are not those of an unrooted binary tree")
            incident[node, degree[node]] = edge
            degree[node] += 1

    edge = incident[0, 0]
    order[0] = edges[edge, 0] + edges[edge, 1]
    seen[order[0]] = 1
    for i in range(branches + 1):
        if i == count:
            raise ValueError("the edges do not connect all tips")
        node = order[i]
        smallest[node] = node if node < tips else tips
        for k in range(degree[node]):
            edge = incident[node, k]
            other = edges[edge, 0] + edges[edge, 1] - node
            if not seen[other]:
                seen[other], above[other], edge_above[other] = 1, node, edge
                order[count] = other
                count += 1

    for i in range(branches, 0, -1):
        node = order[i]
        inner_below[node] += node >= tips
        inner_below[above[node]] += inner_below[node]
        smallest[above[node]] = min(smallest[above[node]], smallest[node])

    parents, rows = np.empty(branches, dtype=np.intc), np.empty(branches, dtype=np.intc)
    cdef int[::1] parent_of = parents, row_of = rows
    label[order[0]], first_label[order[0]] = branches, tips
    for i in range(1, branches + 1):
        node = order[i]
        # A subtree's labels follow those of its siblings that hold a smaller tip.
        first_label[node] = first_label[above[node]]
        for k in range(3):
            edge = incident[above[node], k]
            other = edges[edge, 0] + edges[edge, 1] - above[node]
            if other != order[0] and above[other] == above[node]:
                if smallest[other] < smallest[node]:
                    first_label[node] += inner_below[other]
        label[node] = node if node < tips else first_label[node] + inner_below[node] - 1
        parent_of[label[node]] = label[above[node]]
        row_of[label[node]] = edge_above[node]
    return parents, rows
