"""The majority-rule consensus tree as Newick text."""

from collections.abc import Mapping, Sequence

from treevidence.io.newick_writer import join_clades, tip_clades
from treevidence.summary.splits import majority_splits, tips_of


def consensus_newick(split_probabilities: Mapping[int, float], taxa: Sequence[str]) -> str:
    """Write the majority-rule tree, with each split's probability as its node's label."""
    clades = dict(enumerate(tip_clades(tuple(taxa))))  # by first tip
    unjoined = (1 << len(taxa)) - 1  # the keys of `clades`, as bits
    for split in sorted(majority_splits(split_probabilities), key=int.bit_count):
        parts = [clades.pop(tip) for tip in tips_of(split & unjoined)]
        first, text = join_clades(parts)
        clades[first] = (first, f"{text}{split_probabilities[split]:.4f}")
        unjoined = unjoined & ~split | 1 << first
    return join_clades(list(clades.values()))[1] + ";"
