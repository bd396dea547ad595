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

from treevidence.data.alignment import ANY_STATE, Alignment
from treevidence.errors import InputError
from treevidence.formats.inputs import load_inputs
from treevidence.formats.mrbayes.data_writer import data_block
from treevidence.formats.mrbayes.model_writer import (
    mrbayes_commands,
    nearest_in_mrbayes,
    ordered_sites,
)
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.marginal.posterior import Posterior
from treevidence.models.parameters import layout_of
from treevidence.models.partition import Partition, Subset
from treevidence.models.protein_matrices import MATRIX_NAMES
from treevidence.models.specification import Model
from treevidence.models.substitution import parse_substitution
from treevidence.study.models import require_in_mrbayes
from treevidence.study.references.from_mrbayes import with_stand_ins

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


def sampled_by_mrbayes(model, folder, alignment=ALIGNED):
    """Its table of parameters, and the branch lengths in our order."""
    stand_ins = with_stand_ins(alignment).taxa
    lines = [
        "#NEXUS",
        *data_block(alignment),
        f"begin trees; tree top = [&U] {to_newick(TREE.topology, stand_ins)} end;",
        "begin mrbayes;",
        "set autoclose=yes nowarn=yes quitonerror=yes usebeagle=no seed=1 swapseed=1 precision=12;",
        *mrbayes_commands(model, ordered_sites(alignment)),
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
            shares = named(r"pi\(\w+\)", block.subsets[0])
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
    assert_same_model(model, ALIGNED, tmp_path, 1e-3)


def assert_same_model(model, alignment, folder, tolerance):
    assert nearest_in_mrbayes(model) == model
    sample, lengths = sampled_by_mrbayes(model, folder, alignment)
    columns, log_jacobian = our_coordinates(model, sample)
    points, posterior = (
        np.hstack([lengths, *columns]),
        Posterior.of_tree(alignment, TREE.topology, model),
    )
    # Its likelihood is in single precision, and its prior may lack a constant.
    np.testing.assert_allclose(
        posterior.likelihood.values(points), sample["LnL"], rtol=0, atol=tolerance
    )
    difference = posterior.prior.log_density(points) - log_jacobian - sample["LnPr"]
    assert np.ptp(difference) < 1e-4 < np.ptp(sample["LnPr"])


def characters(*blocks):
    """Each block has a kind, a number of states and of sites. No column is constant."""
    rng, columns, kinds = np.random.default_rng(3), [], []
    for kind, states, sites in blocks:
        first, step = rng.integers(states, size=sites), rng.integers(1, states, size=sites)
        is_changed = rng.random((5, sites)) < 0.4
        is_changed[:2] = [[False], [True]]
        sets = 1 << (first + step * is_changed) % states
        sets[2, 0], sets[3, 1] = ANY_STATE, 0b1100 if states > 3 else 0b11
        columns.append(sets)
        kinds += [kind] * sites
    return np.hstack(columns).astype(np.uint32), kinds


def aligned(*blocks):
    return Alignment.of_sets(ALIGNED.taxa, *characters(*blocks))


def under(name, kind, *priors):
    return replace(model("JC", "exponential", *priors), substitution=parse_substitution(name, kind))


needs_mrbayes = pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes (mb)")


@needs_mrbayes
@pytest.mark.parametrize("name", [*MATRIX_NAMES, "LG+F+G", "mtMAM+FQ", "Poisson+F+I", "JTT+I+G"])
def test_every_model_of_proteins_is_ours(name, tmp_path):
    # Its own tables are rounded otherwise than ours, and it takes no rate of 0 from us.
    own = under(name, "protein", "frequencies=dirichlet(3)")
    assert_same_model(own, aligned(("protein", 20, 30)), tmp_path, 0.01)


@needs_mrbayes
@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("Mk+G+ASC", "standard"),
        ("F81+G", "restriction"),
        ("F81+ASC", "restriction"),
        ("JC2+ASC_NOABSENCE", "restriction"),
    ],
)
def test_binary_characters_have_our_coding(name, kind, tmp_path):
    own = under(name, kind, "frequencies=dirichlet(2,6)")
    assert_same_model(own, aligned((kind, 2, 30)), tmp_path, 1e-3)


@needs_mrbayes
def test_each_character_keeps_its_order_and_its_number_of_states(tmp_path):
    sets, kinds = characters(("standard", 3, 10), ("standard", 6, 10))
    sets[:, 2] = sets[:, 3] = [1, 4, 4, 1, 2]  # MrBayes would give both one type
    sets[:, 4] = sets[:, 5] = [1, 2, 7, 1, 2]  # only the set shows that there are three states
    alignment = Alignment.of_sets(ALIGNED.taxa, sets, kinds, np.arange(20) % 2 == 0)
    assert_same_model(under("Mk+G", "standard"), alignment, tmp_path, 1e-3)


@needs_mrbayes
@pytest.mark.parametrize(
    "names",
    [
        ["Mk+G+ASC", "HKY+I", "WAG+G", "GTR2", "LG"],
        ["Mk+G+ASC", "Mk+ASC", "Mk", "GTR2+ASC"],
        ["Mk+ASC", "GTR2+ASC_NOABSENCE"],
    ],
    ids=",".join,
)
def test_each_subset_of_a_mixed_matrix_has_its_own_model_and_coding(names, tmp_path):
    parts = list(map(parse_substitution, names))
    alignment = aligned(*((part.kind, part.frequency_count or 2, 10) for part in parts))
    subsets = (Subset(str(i), tuple(range(10 * i, 10 * i + 10)), p) for i, p in enumerate(parts))
    mixed = model("JC", "gammadir(2,4,1,1)", partition=Partition("kinds", tuple(subsets)))
    assert_same_model(mixed, alignment, tmp_path, 5e-3)


@pytest.mark.parametrize(
    ("name", "kind", "states", "lack"),
    [
        ("GTR+ASC", "dna", 4, "the model GTR+ASC"),
        ("F81+I", "restriction", 2, "the model F81+I"),
        ("Mk", "standard", 24, "characters of more than 10 states"),
    ],
)
def test_what_mrbayes_would_ignore_or_refuse_is_named(name, kind, states, lack):
    with pytest.raises(InputError, match=re.escape(lack)):
        require_in_mrbayes(under(name, kind), aligned((kind, states, 30)))
