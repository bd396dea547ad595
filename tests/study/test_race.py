"""The workflow's target `search`."""

import math
import shutil

import pytest
from study.harness import Folder, study_of

from treevidence.formats.inputs import load_inputs
from treevidence.study.races.search_race import Reference
from treevidence.study.references.split_tables import reference_splits, split_rmsd, splits_of


def test_both_programs_are_judged_on_the_references_trees_alone():
    newicks = "0.6\t(a,b,(c,d));\n0.2\t(a,c,(b,d));\n0.1\t(a,d,(b,c));\n"
    _, (first, second, outside) = load_inputs(dict.fromkeys("abcd", "A"), newicks)
    reference = Reference([first, second])
    progress = reference.judge(2, {first.topology: 1, outside.topology: 9})
    assert progress == pytest.approx((2, 0.75, 0.25))
    assert math.isnan(reference.judge(2, {outside.topology: 1}).rmsd)


@pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes")
def test_the_target_follows_both_programs_to_the_bundled_reference(tmp_path):
    folder = Folder(tmp_path).configure(datasets=["sim10"], replicates=1)
    folder.run("search")
    (run,) = folder.table("search").itertuples()
    assert (run.stopped, run.covered) == ("exhausted", pytest.approx(1))
    assert run.rmsd < 0.01
    theirs = folder.table("search_curves").query("program == 'MrBayes'")
    assert theirs["cpu_seconds"].max() > 3 * run.cpu_seconds
    assert theirs["rmsd"].iloc[-1] < 0.1
    at_equal_time = theirs.iloc[(theirs["cpu_seconds"] - run.cpu_seconds).abs().argmin()]
    assert at_equal_time["rmsd"] == pytest.approx(run.mrbayes_rmsd, abs=1e-6)
    assert (folder.results / "search.png").stat().st_size


def test_all_splits_count_that_either_side_puts_above_a_hundredth():
    error = split_rmsd({3: 0.9, 5: 0.1, 6: 0.005}, {3: 0.6, 9: 0.4, 10: 0.01})
    assert error == pytest.approx(math.sqrt((0.3**2 + 0.1**2 + 0.4**2) / 3))
    assert math.isnan(split_rmsd(splits_of({}), {3: 1.0}))


@pytest.mark.parametrize("dataset", ["DS2", "DS4"])
def test_the_tabulated_splits_are_near_those_of_the_credible_set(mirror, dataset):
    files = mirror / f"{dataset}.nex", mirror / f"JC_no_gamma_credible_set_{dataset.lower()}"
    of_trees = splits_of({tree.topology: tree.reference for tree in load_inputs(*files)[1]})
    tabulated, mass = reference_splits(study_of(datasets=dataset), dataset)
    assert mass == 1
    assert 0 < split_rmsd(of_trees, tabulated) < 0.015


@pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes")
def test_infer_is_followed_beside_both_kinds_of_mrbayes(tmp_path):
    folder = Folder(tmp_path).configure(datasets=["sim10"], replicates=1, race_seconds=1)
    folder.run("infer")
    (run,) = folder.table("infer").itertuples()
    assert run.reference_mass == pytest.approx(0.95, abs=0.01)
    assert max(run.rmsd, run.cold_chain_rmsd) < 0.05
    last = folder.table("infer_curves").groupby("program").last()
    expected = {"infer": run.rmsd, "MrBayes": run.mrbayes_rmsd, "cold chain": run.cold_chain_rmsd}
    assert last["rmsd"].to_dict() == pytest.approx(expected, abs=1e-6)
    assert (folder.results / "infer.png").stat().st_size
