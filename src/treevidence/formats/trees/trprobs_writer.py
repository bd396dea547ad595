"""Weighted trees in the format of MrBayes's .trprobs files."""

import math
import re
from collections.abc import Iterable, Sequence

from treevidence.formats.trees.newick_writer import quote_name, to_newick
from treevidence.trees.topology import Topology

_MRBAYES_NAME = re.compile(r"\w[\w .-]*")


def trprobs_text(
    trees: Iterable[tuple[int, Topology, float]],
    taxa: Sequence[str],
    relative_to: str = "the trees in this file",
    remarks: Sequence[str] = (),
) -> str:
    """Write trees, each given as its number, topology and probability, in the order given.

    A probability that is NaN is left out.
    """
    numbers = [str(tip + 1) for tip in range(len(taxa))]
    statements = []
    total = 0.0
    for number, topology, probability in trees:
        total += probability
        weighed = f"[p = {probability:.3f}, P = {total:.3f}] = [&W {float(probability)!r}]"
        middle = "=" if math.isnan(probability) else weighed
        statements.append(f"tree tree_{number} {middle} {to_newick(topology, numbers)}")
    comments = "".join(f"[{remark}]\n" for remark in remarks)
    return (
        f"#NEXUS\n[Written by treevidence. Probabilities are relative to {relative_to}:\n"
        f"p is that of the tree, and P the running total.]\n{comments}\n"
        f"{trees_block(statements, taxa)}"
    )


def trees_block(statements: Iterable[str], taxa: Sequence[str], *, mrbayes: bool = False) -> str:
    """A NEXUS block of `tree` statements in which the taxa are numbers, from 1.

    NEXUS wants quotes around a name with a hyphen. MrBayes takes such a name, but only bare.
    """
    is_bare = (mrbayes and _MRBAYES_NAME.fullmatch(name) for name in taxa)
    names = (quote_name(name, nexus=not bare) for name, bare in zip(taxa, is_bare, strict=True))
    translation = [f"    {number} {name}" for number, name in enumerate(names, 1)]
    lines = ["begin trees;", "   translate", ",\n".join(translation) + ";"]
    return "\n".join([*lines, *(f"   {statement}" for statement in statements), "end;", ""])
