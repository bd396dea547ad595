"""Under GTR+G: the parameters of DS5 and the branch lengths of primates.nex, against MrBayes.

python benchmarks/infer/parameters.py FOLDER [--generations 500000]

MrBayes's files are kept in FOLDER, and used again.
"""

from collections import defaultdict
from pathlib import Path

import dendropy
import numpy as np
from common import BURN_IN, GTR_G, ROOT, load, mrbayes, parser, probabilities, run
from datasets import reference

from treevidence.data.alignment import Alignment
from treevidence.models.parameters import layout_of
from treevidence.study.references.split_tables import split_rmsd

# The means and standard deviations in two cold chains of MrBayes 3.2.7a, of 14 million generations.
DS5 = {
    "tree_length": (5.39006, 0.31221),
    "rate_AC": (0.07627, 0.00906),
    "rate_AG": (0.33284, 0.02707),
    "rate_AT": (0.08004, 0.01152),
    "rate_CG": (0.04504, 0.00721),
    "rate_CT": (0.38886, 0.02827),
    "rate_GT": (0.07696, 0.01131),
    "frequency_A": (0.24773, 0.01904),
    "frequency_C": (0.30248, 0.01555),
    "frequency_G": (0.21839, 0.01484),
    "frequency_T": (0.23140, 0.01300),
    "shape": (0.40100, 0.03178),
}


def check_parameters(alignment: Alignment, splits: Path) -> None:
    sample = run(alignment, GTR_G, seconds=300, seed=1)
    lengths, coordinates = np.split(sample.draws.points, [2 * len(alignment.taxa) - 3], axis=1)
    (values,) = layout_of(GTR_G).values(coordinates)
    columns = [lengths.sum(axis=1), *values.rates.T, *values.frequencies.T, values.shape]
    print(
        f"DS5: {sample.stop} in {sample.diagnostics.cpu_seconds:.0f} s, split RMSD "
        f"{split_rmsd(probabilities(sample), reference(splits / 'DS5.GTR+G.tsv')):.4f}, evidence "
        f"{sample.log_evidence:.3f} +- {sample.log_evidence_se:.3f}"
    )
    for (name, (mean, deviation)), drawn in zip(DS5.items(), columns, strict=True):
        off, ratio = (drawn.mean() - mean) / deviation, drawn.std() / deviation
        print(f"  {name}: {off:+.3f} deviations off, and {ratio:.2f} times as wide", flush=True)


def check_lengths(alignment: Alignment, files: list[Path]) -> None:
    tips = len(alignment.taxa)
    everyone, ours, theirs = (1 << tips) - 1, defaultdict(list), defaultdict(list)
    sample = run(alignment, GTR_G, seed=1)
    for topology, point in zip(sample.draws.topologies, sample.draws.points, strict=True):
        clades = [everyone - 1, *(1 << tip for tip in range(1, tips)), *topology.splits()]
        for clade, length in zip(clades, point, strict=False):
            ours[clade].append(length)
    for file in files:
        trees = dendropy.TreeList.get(path=file, schema="nexus")
        for tree in trees[int(BURN_IN * len(trees)) :]:
            for node in tree.postorder_node_iter(lambda node: node.parent_node):
                clade = sum(1 << int(leaf.taxon.label[1:]) for leaf in node.leaf_iter())
                theirs[clade ^ everyone * (clade & 1)].append(node.edge_length)
    kept = [clade for clade in ours if len(ours[clade]) > len(sample.draws.points) / 2]
    off = np.abs([np.mean(ours[clade]) / np.mean(theirs[clade]) - 1 for clade in kept])
    print(f"primates: {len(kept)} branches, {off.mean():.1%} off, at most {off.max():.1%}")


def main() -> None:
    options = parser(__doc__)
    options.add_argument("folder", type=Path)
    options.add_argument("--splits", type=Path, default=ROOT / "data" / "splits")
    options.add_argument("--generations", type=int, default=500_000)
    args = options.parse_args()
    check_parameters(load("DS5", args.data), args.splits)
    primates = load("primates", args.data)
    check_lengths(primates, mrbayes(primates, GTR_G, args.generations, args.folder / "primates"))


if __name__ == "__main__":
    main()
