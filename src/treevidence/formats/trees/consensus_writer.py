"""The majority-rule consensus tree as Newick text."""

from collections.abc import Mapping, Sequence

from treevidence.formats.trees.newick_writer import join_clades, tip_clades
from treevidence.trees.splits import majority_splits, nested


def consensus_newick(split_probabilities: Mapping[int, float], taxa: Sequence[str]) -> str:
    """Write the majority-rule tree, with each split's probability as its node's label."""
    texts = {1 << tip: clade for tip, clade in enumerate(tip_clades(tuple(taxa)))}
    for split, children in nested(majority_splits(split_probabilities), len(taxa)).items():
        first, text = join_clades([texts.pop(child) for child in children])
        texts[split] = first, text + (f"{split_probabilities[split]:.4f}" if texts else ";")
    return texts.popitem()[1][1]
