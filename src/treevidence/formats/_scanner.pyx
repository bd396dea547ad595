"""The loops over every character of a NEXUS or Newick file.

Comments are in square brackets and nest. A quote opens only where a word starts, so that
O'Brien is a plain name, and stands for itself where it is doubled.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc

import numpy as np


class ScanError(ValueError):
    """Its arguments are the cause and the offset in the text."""


cdef inline bint is_space(Py_UCS4 c) noexcept:
    return c <= 32


cdef inline bint opens_quote(str text, Py_ssize_t i):
    return text[i] in "'\"" and (i == 0 or is_space(text[i - 1]) or text[i - 1] in "(),=;]*")


cdef Py_ssize_t after_comment(str text, Py_ssize_t i):
    """The offset past the comment that opens at i, or -1 if it never closes."""
    cdef Py_ssize_t depth = 0, k
    for k in range(i, len(text)):
        depth += (text[k] == "[") - (text[k] == "]")
        if depth == 0:
            return k + 1
    return -1


cdef Py_ssize_t after_quote(str text, Py_ssize_t i):
    cdef Py_UCS4 quote = text[i]
    cdef Py_ssize_t size = len(text)
    i += 1
    while i < size:
        if text[i] == quote:
            if i + 1 == size or text[i + 1] != quote:
                return i + 1
            i += 1
        i += 1
    return -1


cdef Py_ssize_t next_outside(str text, Py_ssize_t i, Py_UCS4 wanted):
    cdef Py_ssize_t size = len(text), after
    cdef Py_UCS4 c
    while i < size:
        c = text[i]
        if c == wanted:
            break
        if c == "[" or (c in "'\"" and opens_quote(text, i)):
            after = after_comment(text, i) if c == "[" else after_quote(text, i)
            if after < 0:
                break
            i = after
        else:
            i += 1
    return i


def find_outside(str text, Py_UCS4 wanted, Py_ssize_t start=0):
    """Find a character outside comments and quotes.

    Failing that, return the offset of a comment or quote that never closes, or else the length.
    """
    return next_outside(text, max(start, 0), wanted)


def strip_comments(str text):
    """Remove comments, but for their line ends."""
    cdef Py_ssize_t start = 0, i
    kept = []
    while start >= 0:
        i = next_outside(text, start, "[")
        kept.append(text[start:i])
        if i == len(text) or text[i] != "[":
            kept.append(text[i:])
            break
        start = after_comment(text, i)
        kept.append("\n" * text.count("\n", i, start))
    return "".join(kept)


cdef Py_ssize_t after_blanks(str text, Py_ssize_t i, bint one_line) except -1:
    cdef Py_ssize_t size = len(text), after
    while i < size:
        if text[i] == "[":
            after = after_comment(text, i)
            if after < 0:
                raise ScanError("a comment is never closed", i)
            i = after
        elif is_space(text[i]) and not (one_line and text[i] == "\n"):
            i += 1
        else:
            break
    return i


cdef Py_ssize_t after_label(str text, Py_ssize_t i) except -1:
    cdef Py_ssize_t size = len(text), end = i
    if i < size and text[i] in "'\"":
        end = after_quote(text, i)
        if end < 0:
            raise ScanError("a quoted name is never closed", i)
        return end
    while i < size and text[i] not in "(),:;[\n":
        i += 1
        if not is_space(text[i - 1]):
            end = i
    return end


cdef Py_ssize_t after_length(str text, Py_ssize_t i, bint one_line) except -1:
    cdef Py_ssize_t size = len(text)
    i = after_blanks(text, i, one_line)
    while i < size and text[i] == ":":
        i = after_blanks(text, i + 1, one_line)
        # The letters spell nan, NA and inf; line ends come from programs that wrap anywhere.
        while i < size and (
            text[i] in "0123456789.eE+-naNAifIF" or (text[i] == "\n" and not one_line)
        ):
            i += 1
        i = after_blanks(text, i, one_line)
    return i


def scan_newick(str text, Py_ssize_t start, taxon_numbers):
    """Read the tree whose first bracket is at `start`. Return its shape and where it ends.

    A shape lists the nodes in postorder, as C ints: for a tip, `taxon_numbers[label]`, with the
    label's quotes left on; for an inner node, minus the number of its children.
    """
    cdef Py_ssize_t size = len(text), i = start, end, nodes = 0, depth = 0
    if not 0 <= start < size or text[start] != "(":
        raise ScanError("a tree must start with '('", start)
    cdef Py_ssize_t room = size - start  # each node and each level takes a character
    cdef int *shape = <int *> PyMem_Malloc(2 * room * sizeof(int))
    if shape == NULL:
        raise MemoryError
    cdef int *children = shape + room
    try:
        while True:
            i = after_blanks(text, i, False)
            if i == size:
                raise ScanError("the tree ends with a bracket still open", i)
            if text[i] == "(":
                children[depth] = 1
                depth += 1
                i += 1
                continue
            end = after_label(text, i)
            if end == i:
                raise ScanError("a tip has no name", i)
            shape[nodes] = taxon_numbers[text[i:end]]
            nodes += 1
            i = after_length(text, end, False)
            while i < size and text[i] == ")":
                depth -= 1
                shape[nodes] = -children[depth]
                nodes += 1
                i = after_label(text, after_blanks(text, i + 1, depth == 0))
                i = after_length(text, i, depth == 0)
                if depth == 0:
                    return PyBytes_FromStringAndSize(<char *> shape, nodes * sizeof(int)), i
            if i == size:
                raise ScanError("the tree ends with a bracket still open", i)
            if text[i] != ",":
                raise ScanError("a comma or ')' should come next", i)
            children[depth - 1] += 1
            i += 1
    finally:
        PyMem_Free(shape)


def unrooted_edges(bytes shape, const int[::1] rows, int tips):
    """Join the tips that have a row, as Topology.from_edges wants them.

    `rows` maps a taxon's number to its row, or to -1 to prune it. Every row must occur once.
    Nodes left with two neighbours vanish. ScanError gives the offset, in nodes, of a polytomy.
    """
    cdef const int *codes = <const int *> <const char *> shape
    cdef Py_ssize_t size = len(shape) // sizeof(int), i, k, height = 0, first
    cdef int joined = 0, inner = tips, seen = 0, kept, below
    edges = np.empty((2 * tips - 3, 2), dtype=np.intc)
    cdef int[:, ::1] edge = edges
    cdef int *stack = <int *> PyMem_Malloc(2 * size * sizeof(int))
    if stack == NULL:
        raise MemoryError
    cdef int *tips_below = stack + size
    try:
        for i in range(size):
            if codes[i] >= 0:
                stack[height] = rows[codes[i]] if codes[i] < rows.shape[0] else -1
                tips_below[height] = stack[height] >= 0
                seen += tips_below[height]
                if seen > tips:
                    break
                height += 1
                continue
            first, kept, below = height + codes[i], 0, 0
            if first < 0:
                break
            for k in range(first, height):
                if tips_below[k]:
                    below += tips_below[k]
                    stack[first + kept] = stack[k]
                    kept += 1
            if kept > 2 + (below == tips):
                raise ScanError("polytomy", i)
            if kept == 2 and below == tips:
                edge[joined, 0], edge[joined, 1] = stack[first], stack[first + 1]
                joined += 1
            elif kept > 1:
                for k in range(first, first + kept):
                    edge[joined, 0], edge[joined, 1] = stack[k], inner
                    joined += 1
                stack[first] = inner
                inner += 1
            tips_below[first] = below
            height = first + 1
    finally:
        PyMem_Free(stack)
    if seen != tips or joined != 2 * tips - 3:
        raise ValueError("the shape does not hold each row once")
    return edges


def tally_tips(bytes shape, int[::1] last_seen, int[::1] counts, int tree):
    """Add a tree to each of its taxa's count. Return a taxon that it holds twice, or -1."""
    cdef const int *codes = <const int *> <const char *> shape
    cdef Py_ssize_t i, taxa = min(last_seen.shape[0], counts.shape[0])
    for i in range(len(shape) // <Py_ssize_t> sizeof(int)):
        if 0 <= codes[i] < taxa:
            if last_seen[codes[i]] == tree:
                return codes[i]
            last_seen[codes[i]] = tree
            counts[codes[i]] += 1
    return -1
