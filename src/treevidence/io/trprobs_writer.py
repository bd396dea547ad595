"""Weighted trees in the format of MrBayes's .trprobs files."""

from collections.abc import Iterable, Sequence

from treevidence.io.newick_writer import quote_name, to_newick
from treevidence.model.topology import Topology


def trprobs_text(trees: Iterable[tuple[int, Topology, float]], taxa: Sequence[str]) -> str:
    """Write trees, each given as its number, topology and probability, in the order given."""
    numbers = [str(tip + 1) for tip in range(len(taxa))]
    translation = [f"    {tip + 1} {quote_name(name, nexus=True)}" for tip, name in enumerate(taxa)]
    lines = [
        "#NEXUS",
        "[Written by treevidence. Probabilities are relative to the trees in this file:",
        "p is that of the tree, and P the running total.]",
        "",
        "begin trees;",
        "   translate",
        ",\n".join(translation) + ";",
    ]
    total = 0.0
    for number, topology, probability in trees:
        total += probability
        lines.append(
            f"   tree tree_{number} [p = {probability:.3f}, P = {total:.3f}] = "
            f"[&W {float(probability)!r}] {to_newick(topology, numbers)}"
        )
    return "\n".join([*lines, "end;", ""])
