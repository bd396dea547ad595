"""MrBayes, given our commands, has our model: its stepping stone finds our marginal likelihood."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from study.harness import ALIGNMENT

from treevidence.io.inputs import load_inputs
from treevidence.io.newick_writer import to_newick
from treevidence.model.mrbayes import mrbayes_commands, nearest_in_mrbayes
from treevidence.model.partition import Partition, Subset
from treevidence.model.posterior import Posterior
from treevidence.model.specification import Model
from treevidence.model.substitution import parse_substitution
from treevidence.study.mrbayes import data_block, with_stand_ins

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
    model("JC", "gammadir(2,4,1,1)", "shape=exponential(5)", partition=MIXED),
]


def by_draws_from_the_prior(model):
    posterior = Posterior.of_tree(ALIGNED, TREE.topology, model)
    values = posterior.likelihood.values(posterior.prior.draw(300_000, np.random.default_rng(1))[0])
    return logsumexp(values) - np.log(len(values))


@pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes (mb)")
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_the_marginal_likelihoods_agree(model, tmp_path):
    assert nearest_in_mrbayes(model) == model
    newick = to_newick(TREE.topology, with_stand_ins(ALIGNED).taxa)
    lines = [
        "#NEXUS",
        *data_block(ALIGNED),
        f"begin trees; tree top = [&U] {newick} end;",
        "begin mrbayes;",
        "set autoclose=yes nowarn=yes quitonerror=yes usebeagle=no seed=1 swapseed=1;",
        *mrbayes_commands(model),
        "prset topologypr=fixed(top);",
        "ss nsteps=8 alpha=0.5 burninfrac=0.05 nruns=1 nchains=1 ngen=90000 samplefreq=20",
        "    printfreq=90000 mcmcdiagn=no checkpoint=no;",
        "end;",
    ]
    (tmp_path / "ss.nex").write_text("\n".join([*lines, ""]))
    done = subprocess.run(
        ["mb", "ss.nex"], cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    found = re.search(r"Marginal likelihood \(ln\)\s+-+\s+1\s+(-[\d.]+)", done.stdout)
    assert found, done.stdout[-2000:]
    print(model.name, found[1], by_draws_from_the_prior(model))
    assert float(found[1]) == pytest.approx(by_draws_from_the_prior(model), abs=0.25)
