"""MrBayes, IQ-TREE and ape read the folder, and find in it what we say is there."""

import io
import shutil
import subprocess
from dataclasses import replace

import dendropy
import numpy as np
import pandas as pd
import pytest
from report.infer.made_up_draws import made_up_findings

from treevidence.models.partition import Partition, Subset
from treevidence.models.specification import Model
from treevidence.models.substitution import parse_substitution
from treevidence.report.infer.result import Inference

TAXA = ["001", "A.duck-7", "Gorilla", "Homo_sapiens", "Pan", "Pongo", *(f"t{i}" for i in range(8))]
HALVES = Partition(
    "halves",
    (
        Subset("one", tuple(range(10)), parse_substitution("HKY+G")),
        Subset("two", (*range(10, 30),)),
    ),
)
MODEL = replace(Model.parse("GTR+I+G", "gammadir"), partition=HALVES)


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    findings = made_up_findings(TAXA, MODEL, count=41, outgroup=(2,))
    Inference(findings).write(folder)
    # In another order than ours, as a user's file is.
    letters = np.array(list(" AC G   T"))[findings.alignment.states]
    rows = "".join(
        f"{name} {''.join(row)}\n" for name, row in [*zip(TAXA, letters, strict=True)][::-1]
    )
    (folder / "data.nex").write_text(
        f"#NEXUS\nbegin data; dimensions ntax={len(TAXA)} nchar=30; format datatype=dna;\n"
        f"matrix\n{rows};\nend;\n"
    )
    return folder


def run(folder, *command, given=""):
    options = {"capture_output": True, "text": True, "timeout": 120, "check": True}
    return subprocess.run(command, cwd=folder, input=given, **options).stdout


def mrbayes(folder, commands):
    log = run(
        folder, "mb", given=f"set autoclose=yes nowarn=yes\nexecute data.nex\n{commands}\nquit\n"
    )
    assert "Error" not in log, log


def branches(path, schema="newick"):
    """The node below each branch, by the side that lacks Gorilla."""
    tree = dendropy.Tree.get(path=path, schema=schema, rooting="force-unrooted")
    tree.collapse_basal_bifurcation()
    everyone = frozenset(taxon.label for taxon in tree.taxon_namespace)
    assert everyone == {name.replace("_", " ") for name in TAXA}
    found = {}
    for node in tree.nodes(lambda node: node.parent_node):
        side = frozenset(leaf.taxon.label for leaf in node.leaf_nodes())
        found[everyone - side if "Gorilla" in side else side] = node
    return found


def table(path):
    lines = [line for line in path.read_text().splitlines() if not line.startswith("[")]
    return pd.read_csv(io.StringIO("\n".join(lines)), sep="\t")


@needs("mb")
def test_sumt_finds_our_consensus_with_its_supports_and_lengths(folder):
    mrbayes(folder, "sumt filename=samples nruns=1 relburnin=no burnin=0")
    ours, theirs = branches(folder / "consensus.tre"), branches(folder / "samples.con.tre", "nexus")
    assert set(theirs) == set(ours)
    assert any(float(node.label or 1) < 0.9 for node in ours.values())
    for side, node in theirs.items():
        notes = node.annotations.values_as_dict() | node.edge.annotations.values_as_dict()
        assert float(notes["prob"]) == pytest.approx(float(ours[side].label or 1), abs=1e-4)
        assert float(notes["length_mean"]) == pytest.approx(ours[side].edge_length, rel=1e-4)


@needs("mb")
def test_sump_finds_our_means_under_the_names_that_mrbayes_gives_this_model(folder):
    mrbayes(
        folder,
        "sump filename=samples nruns=1 relburnin=no burnin=0\n"
        "charset one=1-10\ncharset two=11-30\npartition halves=2:one,two\nset partition=halves\n"
        "lset applyto=(1) nst=2 rates=gamma\nlset applyto=(2) nst=6 rates=invgamma\n"
        "unlink shape=(all) statefreq=(all)\nprset applyto=(all) ratepr=variable\n"
        "mcmc ngen=10 samplefreq=5 nruns=1 nchains=1 filename=own",
    )
    assert set(table(folder / "samples.p")) == set(table(folder / "own.p"))
    theirs = table(folder / "samples.pstat").set_index("Parameter")["Mean"]
    ours = table(folder / "parameters.tsv").set_index("parameter")["mean"]
    names = {"TL{all}": "tree_length", "kappa{1}": "kappa{1}", "r(C<->T){2}": "rate_CT{2}"}
    names |= {"pi(G){1}": "frequency_G{1}", "alpha{2}": "shape{2}", "m{1}": "multiplier{1}"}
    assert theirs[list(names)].tolist() == pytest.approx(ours[list(names.values())], rel=1e-4)
    assert ours.filter(regex=r"rate_..\{1\}").sum() == pytest.approx(1)
    assert ours["multiplier{1}"] / 3 + ours["multiplier{2}"] * 2 / 3 == pytest.approx(1)


@needs("iqtree2")
def test_iqtree_keeps_the_branches_of_the_rooted_consensus(folder):
    command = "iqtree2 -s data.nex -te consensus.tre -m JC -seed 1 -nt 1 -pre iq"
    run(folder, *command.split())
    assert set(branches(folder / "iq.treefile")) >= set(branches(folder / "consensus.tre"))


@needs("Rscript")
def test_ape_reads_each_tree_file(folder):
    script = """
    if (!requireNamespace("ape", quietly = TRUE)) quit()
    plain <- ape::read.tree("consensus.tre"); nexus <- ape::read.nexus("consensus.nex")
    draws <- ape::read.nexus("samples.t"); probable <- ape::read.nexus("trees.trprobs")
    theirs <- ape::consensus(draws, p = 0.5, rooted = FALSE)
    cat(all.equal(plain, nexus), ape::is.rooted(plain), length(draws), length(probable),
        ape::dist.topo(ape::unroot(theirs), ape::unroot(plain)))
    """
    if not (printed := run(folder, "Rscript", "-e", script)):
        pytest.skip("needs the R package ape")
    assert printed.split() == ["TRUE", "TRUE", "41", "5", "0"]
