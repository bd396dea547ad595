"""`infer --resume`, and a scheduler's signal."""

import json
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import treevidence
from treevidence.errors import InputError
from treevidence.mcmc.outcome import outcome

INFER = ["infer", "genes.fasta", "-o", "out", "--threads", "1"]
QUICK = [*INFER, "--precision", "0.02", "--seconds", "20"]
NUMBERS = ("splits.tsv", "parameters.tsv", "samples.t", "models.tsv", "clades.tsv")


@pytest.fixture(autouse=True)
def _no_spare_time(monkeypatch):
    monkeypatch.setattr("treevidence.mcmc.sampling._SPARE_SECONDS", 0)


def summary():
    return json.loads(Path("out/summary.json").read_text())


def contents():
    return {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}


def test_it_starts_afresh_repeats_its_numbers_and_goes_on_to_a_finer_precision(run, monkeypatch):
    command = [*QUICK, "--clade", "odd name=a,e", "--resume"]
    assert "Resuming" not in run(*command).stderr
    first, sweeps = contents(), summary()["diagnostics"]["sweeps"]
    monkeypatch.setattr("treevidence.commands.infer.compare_models", pytest.fail)
    with monkeypatch.context() as patch:
        patch.setattr("treevidence.mcmc.ensemble.Ensemble.advance", pytest.fail)
        assert "Resuming" in run(*command).stderr
    assert all(contents()[Path("out", name)] == first[Path("out", name)] for name in NUMBERS)
    run(*INFER, "--precision", "0.003", "--resume")
    assert summary()["converged"]
    assert summary()["diagnostics"]["sweeps"] > sweeps


def test_another_analysis_is_refused_by_name_and_damage_harms_no_result(run):
    options = {"model": "JC", "precision": 0.02, "output": "out", "resume": True}
    treevidence.infer("genes.fasta", **options)
    before = contents()
    Path("other.fasta").write_text(Path("genes.fasta").read_text().replace("AC", "CA", 1))
    for change, words in [
        ({"alignment": "other.fasta"}, "its data, though both have 5 taxa"),
        ({"model": "HKY"}, "its model, with JC where this run has HKY"),
        ({"model": "auto"}, "its model, with JC where this run has auto"),
        ({"seed": 2}, "its seed, with 1 where this run has 2"),
        ({"branch_prior": "exponential"}, "its priors, with branches gammadir"),
        ({"partition": "codon"}, "its partition, with 1 subset where this run has 3"),
        ({"constraints": ["ab=a,b"]}, "its constraints"),
        ({"output": None}, "resume must be given with output"),
    ]:
        with pytest.raises(InputError, match=words):
            treevidence.infer(**{"alignment": "genes.fasta", **options, **change})
    assert contents() == before
    for name in "trees.npz", "analysis.npz":
        path = Path("out/infer-checkpoint", name)
        path.write_bytes(before[path][:-100])
        with pytest.raises(InputError, match=f"{name} is damaged"):
            treevidence.infer("genes.fasta", **options)
        assert contents() == before | {path: before[path][:-100]}
        path.write_bytes(before[path])
    assert treevidence.infer("genes.fasta", **options | {"model": "K80", "resume": False}).converged


def test_sigterm_writes_the_results_and_the_command_that_continues(run):
    options = ["--model", "JC", "--precision", "0.00001", "--outgroup", "a"]
    command = [sys.executable, "-m", "treevidence", *INFER, *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "split error" in line)
        time.sleep(0.1)
        process.send_signal(signal.SIGTERM)
        last = process.stderr.readlines()[-1]
    assert process.returncode == 143
    assert summary()["stopped"] == "interrupted"
    sweeps, words = summary()["diagnostics"]["sweeps"], shlex.split(last.partition(": ")[2])
    assert sorted(words) == sorted(
        ["treevidence", "infer", "genes.fasta", "--output", "out", "--threads", "1", "--resume"]
        + [word.replace("0.00001", "1e-05") for word in options]
    )
    run(*words[1:], "--seconds", "2")
    assert summary()["diagnostics"]["sweeps"] > sweeps


def test_a_signal_while_the_result_is_gathered_loses_nothing(run, monkeypatch):
    def signalled(*arguments):
        signal.raise_signal(signal.SIGTERM)
        return outcome(*arguments)

    monkeypatch.setattr("treevidence.mcmc.sampling.outcome", signalled)
    assert run(*QUICK, "--model", "JC").exit_code == 143
    assert summary()["tree_converged"]
