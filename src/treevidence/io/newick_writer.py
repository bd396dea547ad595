"""Topologies and consensus trees as Newick text."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from treevidence.model.topology import Topology
from treevidence.summary.splits import majority_splits, tips_of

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


def to_newick(topology: Topology, taxa: Sequence[str]) -> str:
    """Write an unrooted tree without lengths. Equal topologies give equal text."""
    tips = len(taxa)
    below = {tip: [(tip, quote_name(name))] for tip, name in enumerate(taxa)}
    for node, parent in enumerate(topology.parents.tolist()):
        parts = below.pop(node)
        below.setdefault(parent, []).append(parts[0] if node < tips else _join(parts))
    return _join(below[topology.branch_count])[1] + ";"


def consensus_newick(split_probabilities: Mapping[int, float], taxa: Sequence[str]) -> str:
    """Write the majority-rule tree, with each split's probability as its node's label."""
    clades = {tip: (tip, quote_name(name)) for tip, name in enumerate(taxa)}  # by first tip
    unjoined = (1 << len(taxa)) - 1  # the keys of `clades`, as bits
    for split in sorted(majority_splits(split_probabilities), key=int.bit_count):
        parts = [clades.pop(tip) for tip in tips_of(split & unjoined)]
        first, text = _join(parts)
        clades[first] = (first, f"{text}{split_probabilities[split]:.4f}")
        unjoined = unjoined & ~split | 1 << first
    return _join(list(clades.values()))[1] + ";"


def _join(clades: list[tuple[int, str]]) -> tuple[int, str]:
    """Bracket clades, each given as its first tip and its text, in the order of those tips."""
    clades = sorted(clades)
    return clades[0][0], f"({','.join(text for _, text in clades)})"
