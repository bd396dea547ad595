"""What MrBayes and IQ-TREE write, and DS1 to DS5, checked against dendropy and their own sums."""

import shutil
import subprocess
from collections import Counter

import dendropy
import numpy as np
import pytest
from reading import as_dict, named_splits, nexus, quietly, states_of

from treevidence.errors import InputError
from treevidence.models.simulate import random_topology, simulate_alignment


def run(program, *arguments, folder):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    subprocess.run(
        [program, *arguments], cwd=folder, check=True, capture_output=True, stdin=subprocess.DEVNULL
    )


def simulated(names):
    rng = np.random.default_rng(1)
    states = simulate_alignment(random_topology(6, rng), np.full(9, 0.05), 60, rng).states
    return {
        name: "".join("?AC?G???T"[s] for s in row) for name, row in zip(names, states, strict=True)
    }


def dendropy_splits(text, schema, taxa):
    """For each tree, its splits as `named_splits` gives them."""
    found = []
    for tree in dendropy.TreeList.get(data=text, schema=schema, preserve_underscores=True):
        sides = [{leaf.taxon.label for leaf in node.leaf_iter()} for node in tree]
        sides = [set(taxa) - side if taxa[0] in side else side for side in sides]
        found.append(frozenset(frozenset(s) for s in sides if 1 < len(s) < len(taxa) - 1))
    return found


def references(alignment, trees):
    return {frozenset(named_splits(alignment, tree)): tree.reference for tree in trees}


@pytest.mark.parametrize("prior", ["unconstrained:exp(10)", "clock:uniform"])
def test_mrbayes(prior, tmp_path):
    sequences = simulated(["Mus_musculus", "b.1", "NA", "d", "e", "f"])
    commands = (
        f"begin mrbayes; set autoclose=yes seed=1 swapseed=1; prset brlenspr={prior};\n"
        "mcmc ngen=1980 samplefreq=20 nchains=1; sumt contype=allcompat; quit; end;\n"
    )
    rows = "".join(f"{name} {row}\n" for name, row in sequences.items())
    data = tmp_path / "a"
    data.write_text(nexus(rows, after=commands, size="ntax=6 nchar=60"))
    run("mb", "a", folder=tmp_path)

    runs = [tmp_path / "a.run1.t", tmp_path / "a.run2.t"]
    alignment, trees = quietly(data, runs, burnin=0.25)
    sample = [t for r in runs for t in dendropy_splits(r.read_text(), "nexus", alignment.taxa)[25:]]
    expected = {splits: count / 150 for splits, count in Counter(sample).items()}
    assert len(expected) > 1
    assert references(alignment, trees) == pytest.approx(expected)
    assert references(*quietly(data, tmp_path / "a.trprobs")) == pytest.approx(expected, abs=1e-5)
    consensus = tmp_path / "a.con.tre"
    assert list(references(*quietly(data, consensus))) == dendropy_splits(
        consensus.read_text(), "nexus", alignment.taxa
    )
    for suffix in ("run1.p", "mcmc", "tstat", "vstat", "parts"):
        with pytest.raises(InputError, match="a table from MrBayes"):
            quietly(data, tmp_path / f"a.{suffix}")


def test_iqtree_with_names_that_it_rewrites(tmp_path):
    written = {"001": "001", "gi|1|a.1": "gi|1|a.1", "O'Brien": "O_Brien", "a(b):c": "a_b__c"}
    written |= {"Müller": "M__ller", "x+y/1-2#": "x_y/1-2_"}
    sequences = simulated(written)
    # IQ-TREE sets a third identical sequence aside, and puts it back as it writes the trees.
    for twin in ("twin", "triplet"):
        written[twin], sequences[twin] = twin, sequences["001"]
    data = tmp_path / "a"
    data.write_bytes("".join(f">{name} COI\n{row}\n" for name, row in sequences.items()).encode())
    options = "-s a -m JC -B 1000 -alrt 1000 --wbtl -T 1 -seed 1"
    run("iqtree2", *options.split(), folder=tmp_path)

    for suffix in ("treefile", "contree", "ufboot"):
        path = tmp_path / f"a.{suffix}"
        alignment, trees = quietly(data, path)
        assert as_dict(alignment) == states_of(sequences)
        renamed = type(alignment)(tuple(written[name] for name in alignment.taxa), alignment.states)
        counts = Counter(dendropy_splits(path.read_text(), "newick", renamed.taxa))
        expected = {s: n / 1000 if suffix == "ufboot" else None for s, n in counts.items()}
        assert references(renamed, trees) == expected
    for suffix in ("iqtree", "log"):
        with pytest.raises(InputError, match="a report from IQ-TREE"):
            quietly(data, tmp_path / f"a.{suffix}")


@pytest.mark.parametrize(("number", "count"), [(1, 42), (2, 5), (3, 16), (4, 212), (5, 1000)])
def test_published_datasets(number, count, mirror):
    data, credible = mirror / f"DS{number}.nex", mirror / f"JC_no_gamma_credible_set_ds{number}"
    alignment, trees = quietly(data, credible)
    matrix = dendropy.DnaCharacterMatrix.get(path=data, schema="nexus", preserve_underscores=True)
    assert as_dict(alignment) == states_of({t.label: str(row) for t, row in matrix.items()})
    weights, newicks = zip(*map(str.split, credible.read_text().splitlines()), strict=True)
    assert len(trees) == count
    assert [tree.reference for tree in trees] == list(map(float, weights))
    expected = dendropy_splits("".join(newicks[::10]), "newick", alignment.taxa)
    assert [named_splits(alignment, tree) for tree in trees[::10]] == expected
