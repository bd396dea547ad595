"""Inputs that `infer` must take, and what it must then say of them."""

import re
import shutil
from pathlib import Path
from time import monotonic

import pytest

from treevidence.commands.infer import Watcher, infer_posterior
from treevidence.commands.infer_inputs import Request
from treevidence.errors import InputError
from treevidence.mcmc.limits import Limits

pytestmark = pytest.mark.filterwarnings("ignore::treevidence.errors.TreevidenceWarning")

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def run(tmp_path, monkeypatch):
    def findings(case, **options):
        monkeypatch.chdir(shutil.copytree(CASES / case, tmp_path / case, dirs_exist_ok=True))
        [alignment] = Path().glob("a.*")
        given = {"alignment": alignment, "model": "HKY", "branch_prior": "gammadir"} | options
        request = Request(**dict.fromkeys(Request._fields[:10]) | given)
        return infer_posterior(request, Limits(0.2, 0.5, 1, 1), Watcher(), monotonic())

    return findings


@pytest.mark.parametrize(
    ("case", "note"),
    [
        ("no_data", "^'Inanis', 'Nulla', 'Vacua' have no data"),
        ("reversed", "^'Erta' seems to be reverse-complemented"),
        ("variable_sites", r"^None of the 378 sites is constant.* HKY\+ASC"),
        ("no_overlap", r"2 sets that share no site: \(('\w+_g1',? ?){6}\), \(('\w+_g2',? ?){6}\)"),
    ],
)
def test_a_fault_of_the_data_gets_one_note(run, case, note):
    [found] = run(case).notes
    assert re.search(note, found)


def test_the_remedy_for_variable_sites_leaves_no_note(run):
    assert run("variable_sites", model="HKY+ASC").notes == ()


def test_what_was_dropped_is_noted(run):
    notes = "\n".join(run("dropped_input").notes)
    assert "ignored 60 sites" in notes
    assert "left out 30 sites" in notes
    assert "left out 'Bruna'" in notes


def test_partitionfinder_s_models_are_kept(run):
    findings = run("best_scheme", model="auto", partition="best_scheme.txt")
    assert (findings.model.name, findings.notes) == ("GTR+I+G,JC", ())


def test_a_file_s_models_win_with_a_note(run):
    findings = run("model_overridden", model="GTR+G", partition="p.txt")
    [note] = findings.notes
    assert findings.model.name == "JC"
    assert "not --model GTR+G, in 'a' (JC), 'b' (JC)" in note
    assert run("model_overridden", model="JC", partition="p.txt").notes == ()


def test_a_named_model_stands_in_for_free_rates(run):
    findings = run("free_rates", model="GTR+G", partition="p.nex")
    assert findings.model.name == "GTR+G,JC"
    assert re.search(r"GTR\+G stands in .* 'Subset1' \(HKY\+F\+R2\)", findings.notes[0])
    with pytest.raises(InputError, match=r"free rates .* --model to stand in"):
        run("free_rates", model="auto", partition="p.nex")


def test_an_accession_names_its_sequence(run):
    findings = run("accession", outgroup="ZZ000001.1")
    [row] = findings.outgroup
    assert findings.alignment.taxa[row].startswith("ZZ000001.1 Fictus albus")
    assert findings.notes == ()
