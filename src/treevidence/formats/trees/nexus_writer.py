"""The consensus and the drawn trees as Newick and NEXUS text."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from treevidence.formats.trees.newick_writer import quote_name, to_newick
from treevidence.formats.trees.trprobs_writer import trees_block
from treevidence.trees.consensus import Branch, Consensus
from treevidence.trees.topology import Topology


def consensus_tre(tree: Consensus) -> str:
    """Plain Newick, with mean lengths, and probabilities as the labels of inner nodes."""

    def ending(clade: int, branch: Branch) -> str:
        support = "" if branch.probability is None else f"{branch.probability:.4f}"
        label = support if clade in tree.children else quote_name(tree.name(clade))
        return f"{label}:{branch.length.mean:.6g}"

    return _newick(tree, ending) + "\n"


def consensus_nex(tree: Consensus, remarks: Sequence[str] = ()) -> str:
    """NEXUS with annotations as MrBayes places them: the node's, then the branch's."""

    def ending(clade: int, branch: Branch) -> str:
        number = "" if clade in tree.children else clade.bit_length()
        support = "" if branch.probability is None else f"[&prob={branch.probability:.4f}]"
        mean, lower, upper = (f"{value:.6g}" for value in branch.length)
        interval = "" if math.isnan(branch.length.lower) else f",length_95%_CI={{{lower},{upper}}}"
        return f"{number}{support}:{mean}[&length_mean={mean}{interval}]"

    statement = f"tree consensus = [&{'R' if tree.rooted else 'U'}] {_newick(tree, ending)}"
    lines = [
        "#NEXUS",
        "[The majority-rule tree, written by treevidence. Lengths are posterior means, and their",
        "intervals have equal tails.]",
        *(f"[{remark}]" for remark in remarks),
        "",
        "begin taxa;",
        f"   dimensions ntax={len(tree.taxa)};",
        "   taxlabels",
        *(f"      {quote_name(name, nexus=True)}" for name in tree.taxa),
        "   ;",
        "end;",
        "",
        trees_block([statement], tree.taxa),
    ]
    return "\n".join(lines)


def samples_t(
    taxa: Sequence[str],
    topologies: Sequence[Topology],
    lengths: NDArray[np.float64],
    remarks: Sequence[str],
) -> str:
    """MrBayes's .t file. Draws are numbered as generations, from 0, as in the .p file."""
    numbers = [str(tip + 1) for tip in range(len(taxa))]
    statements = (
        f"tree gen.{draw} = [&U] {to_newick(topology, numbers, row.tolist())}"
        for draw, (topology, row) in enumerate(zip(topologies, lengths, strict=True))
    )
    comments = [f"[{remark}]" for remark in remarks]
    return "\n".join(["#NEXUS", *comments, trees_block(statements, taxa, mrbayes=True)])


def _newick(tree: Consensus, ending: Callable[[int, Branch], str]) -> str:
    inside: dict[int, str] = {}
    for clade, children in tree.children.items():
        parts = (inside.pop(child, "") + ending(child, tree.branches[child]) for child in children)
        inside[clade] = f"({','.join(parts)})"
    return inside[tree.root] + ";"
