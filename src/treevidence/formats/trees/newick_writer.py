"""Topologies as Newick text."""

import re
from collections.abc import Sequence
from functools import lru_cache

from treevidence.trees.topology import Topology

Clade = tuple[int, str]  # its first tip and its text

_NEWICK_PUNCTUATION = re.compile(r"""[()\[\]{},;:='"\\#\s\x00-\x1f]""")
_NEXUS_PUNCTUATION = re.compile(_NEWICK_PUNCTUATION.pattern + "|[-+*/<>`]")


@lru_cache(maxsize=1 << 16)
def quote_name(name: str, *, nexus: bool = False) -> str:
    """Quote only where the format demands it, since IQ-TREE takes quotes as part of the name.

    In both formats a bare underscore stands for a space.
    """
    bare = name.replace(" ", "_")
    if (_NEXUS_PUNCTUATION if nexus else _NEWICK_PUNCTUATION).search(bare):
        return "'" + name.replace("'", "''") + "'"
    return bare


def to_newick(
    topology: Topology, taxa: Sequence[str], lengths: Sequence[float] | None = None
) -> str:
    """Write an unrooted tree, with the lengths of its branches if given.

    Equal topologies give equal text.
    """
    clades = dict(enumerate(tip_clades(tuple(taxa))))
    ends = [""] * topology.branch_count if lengths is None else [f":{x:.6e}" for x in lengths]
    children = topology.parents.argsort().tolist()  # two of each inner node, and three of the last
    pairs = zip(children[:-3:2], children[1:-3:2], strict=True)
    for node, (one, other) in enumerate(pairs, len(taxa)):
        if clades[other] < clades[one]:
            one, other = other, one
        left, right = clades.pop(one), clades.pop(other)
        clades[node] = left[0], f"({left[1]}{ends[one]},{right[1]}{ends[other]})"
    tops = [(first, text + ends[node]) for node, (first, text) in clades.items()]
    return join_clades(tops)[1] + ";"


@lru_cache(maxsize=1)
def tip_clades(taxa: tuple[str, ...]) -> tuple[Clade, ...]:
    return tuple(enumerate(map(quote_name, taxa)))


def join_clades(clades: list[Clade]) -> Clade:
    """Bracket clades in the order of their first tips."""
    clades = sorted(clades)
    return clades[0][0], f"({','.join(text for _, text in clades)})"
