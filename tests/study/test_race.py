"""The workflow's target `search`."""

import math
import shutil

import pytest
from study.harness import Folder

from treevidence.io.inputs import load_inputs
from treevidence.study.race import Reference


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
