"""The splits of a written tree, as constraints. It may have polytomies, and lack some taxa."""

from array import array
from collections.abc import Mapping

from treevidence.formats.trees.written_trees import WrittenTree
from treevidence.trees.constraints import Constraint


def tips_in(tree: WrittenTree) -> list[int]:
    return [code for code in array("i", tree.shape) if code >= 0]


def constraints_of_tree(tree: WrittenTree, bits: Mapping[int, int], name: str) -> list[Constraint]:
    """`bits` has the bit of each of its tips, or 0 for one that is left out."""
    everything = sum(set(bits.values()))
    found: dict[int, Constraint] = {}
    below: list[int] = []
    for code in array("i", tree.shape):
        if code >= 0:
            below.append(bits[code])
            continue
        below[code:] = [inside := sum(below[code:])]
        outside = everything & ~inside
        if min(inside.bit_count(), outside.bit_count()) > 1:
            found.setdefault(min(inside, outside), Constraint(inside, outside, name=name))
    return list(found.values())
