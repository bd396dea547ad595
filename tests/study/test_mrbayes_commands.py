"""MrBayes, given our commands, has our model: the same likelihood and the same priors."""

import re
import shutil
import subprocess
from dataclasses import replace

import dendropy
import numpy as np
import pandas as pd
import pytest
from study.harness import ALIGNMENT

from treevidence.formats.inputs import load_inputs
from treevidence.formats.mrbayes.model_writer import mrbayes_commands, nearest_in_mrbayes
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.marginal.posterior import Posterior
from treevidence.models.parameters import layout_of
from treevidence.models.partition import Partition, Subset
from treevidence.models.specification import Model
from treevidence.models.substitution import parse_substitution
from treevidence.study.references.from_mrbayes import data_block, with_stand_ins

SEQUENCES = dict(re.findall(r">(\w+)\n(\w+)", ALIGNMENT.replace("GTAAAC\n", "GTRNAC\n")))
ALIGNED, (TREE,) = load_inputs(SEQUENCES, "(ant,bee,(cow,(dog,eel)));")
THIRDS = Partition("codon", tuple(Subset(str(i), tuple(range(i, 40, 3))) for i in range(3)))
MIXED = Partition(
    "mixed",
    (
        Subset("a", (*range(8), 30, 32), parse_substitution("K80+G")),
        Subset("b", tuple(range(8, 30)), parse_substitution("F81+I")),
        Subset("c", (31, *range(33, 40))),
    ),
)


def model(name, branches, *priors, partition=None):
    return replace(Model.parse(name, branches, priors=priors), partition=partition)


# The priors are far from MrBayes's defaults, so that one that it ignored would show.
MODELS = [
    model("F81", "exponential(50)", "frequencies=dirichlet(8,2,2,4)"),
    model("K80+I", "gammadir(3,8,2,0.3)", "rates=beta(8,2)", "pinvar=uniform(0.6,0.9)"),
    model(
        "HKY+G8",
        "exponential",
        "rates=fixed(9)",
        "frequencies=fixed(0.4,0.1,0.2,0.3)",
        "shape=exponential(8)",
    ),
    model(
        "GTR+I+G",
        "gammadir(2,4,1,1)",
        "rates=dirichlet(1,6,1,2,6,1)",
        "shape=uniform(0.05,0.3)",
        "pinvar=fixed(0.5)",
    ),
    model("SYM+G", "exponential(20)", "rates=fixed(1,9,2,3,7,1)", "shape=fixed(0.2)"),
    model("HKY", "exponential(20)", "multipliers=dirichlet(12,2,3)", partition=THIRDS),
    model("K80", "exponential(1e5)", "multipliers=fixed", partition=THIRDS),
    model("JC", "gammadir(2,4,1,1)", "shape=exponential(5)", partition=MIXED),
]


def sampled_by_mrbayes(model, folder):
    """Its table of parameters, and the branch lengths in our order."""
    stand_ins = with_stand_ins(ALIGNED).taxa
    lines = [
        "#NEXUS",
        *data_block(ALIGNED),
        f"begin trees; tree top = [&U] {to_newick(TREE.topology, stand_ins)} end;",
        "begin mrbayes;",
        "set autoclose=yes nowarn=yes quitonerror=yes usebeagle=no seed=1 swapseed=1 precision=12;",
        *mrbayes_commands(model),
        "prset topologypr=fixed(top);",
        "mcmc nruns=1 nchains=1 ngen=4000 samplefreq=400 mcmcdiagn=no checkpoint=no;",
        "end;",
    ]
    (folder / "mb.nex").write_text("\n".join([*lines, ""]))
    done = subprocess.run(
        ["mb", "mb.nex"], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-2000:]
    lengths = []
    for tree in dendropy.TreeList.get(path=folder / "mb.nex.t", schema="nexus"):
        by_tips = {}
        for node in tree.nodes(lambda node: node.parent_node):
            tips = sum(1 << stand_ins.index(leaf.taxon.label) for leaf in node.leaf_nodes())
            by_tips[tips] = by_tips[tips ^ 0b11111] = node.edge_length
        lengths.append([by_tips[tips] for tips in (1, 2, 4, 8, 16, *TREE.topology.splits())])
    # It starts pinvar at 0, even where the prior rules that out.
    return pd.read_csv(folder / "mb.nex.p", sep="\t", skiprows=1)[1:], np.array(lengths[1:])


def our_coordinates(model, sample):
    """Also the log Jacobian from shares, of which MrBayes gives densities, to our ratios."""
    layout, columns, log_jacobian = layout_of(model), [], 0

    def named(pattern, subset):
        suffix = rf"(\{{{subset + 1}\}})?" if subset is not None else ""
        return sample.filter(regex=f"^({pattern}){suffix}$").to_numpy()

    for block in layout.blocks:
        if block.kind == "multipliers":
            shares = named(r"m\{\d\}", None) * layout.site_shares
        elif block.kind == "frequencies":
            shares = named(r"pi\(.\)", block.subsets[0])
        elif block.kind == "rates":
            shares = named(r"r\(.<->.\)|kappa", block.subsets[0])
            shares = np.pad(shares, ((0, 0), (0, int(shares.shape[1] == 1))), constant_values=1)
        else:
            value = named({"shape": "alpha"}.get(block.kind, block.kind), block.subsets[0])
            if not block.concentrations:
                columns.append(value)
                continue
            low, high = getattr(model.priors, block.kind).numbers
            shares = np.hstack([value - low, high - value])
        columns.append(shares[:, :-1] / shares[:, -1:])
        log_jacobian += shares.shape[1] * np.log(shares[:, -1] / shares.sum(axis=1))
    return columns, log_jacobian


@pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes (mb)")
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_the_likelihood_and_the_prior_are_ours_at_its_samples(model, tmp_path):
    assert nearest_in_mrbayes(model) == model
    sample, lengths = sampled_by_mrbayes(model, tmp_path)
    columns, log_jacobian = our_coordinates(model, sample)
    points, posterior = (
        np.hstack([lengths, *columns]),
        Posterior.of_tree(ALIGNED, TREE.topology, model),
    )
    # Its likelihood is in single precision, and its prior may lack a constant.
    np.testing.assert_allclose(
        posterior.likelihood.values(points), sample["LnL"], rtol=0, atol=1e-3
    )
    difference = posterior.prior.log_density(points) - log_jacobian - sample["LnPr"]
    assert np.ptp(difference) < 1e-4 < np.ptp(sample["LnPr"])
