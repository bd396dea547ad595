"""The options that choose a model, and tables that hold more than one."""

import math

import pandas as pd
import pytest

import treevidence
from treevidence import InputError, TreevidenceWarning

COMMANDS = [("estimate", "genes.fasta", "trees.txt", "-mCL"), ("search", "genes.fasta")]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_run_names_its_model_and_priors(run, table_of, command):
    result = run(*command, "--prior-mean", "0.5")
    assert set(table_of(result)["model"]) == {"JC"}
    assert "Model JC. Priors: branch lengths exponential(2)" in result.stderr


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--branch-prior=gammadir", "--prior-mean=0.1"], "--prior-mean must be left out"),
        (["--branch-prior=uniform(0,1)"], "--branch-prior must be"),
        (["--model=GTR+R4"], "The nearest model is GTR+G"),
        (["--prior=shape"], "shape=exponential(2)"),
        (["--partition=genes"], "genes"),
        (["--partition=parts.txt", "--splits=parts.txt"], "would overwrite the input"),
    ],
)
def test_a_bad_model_exits_2_and_writes_nothing(run, folder, command, arguments, message):
    (folder / "parts.txt").write_text("DNA, one = 1-10\nDNA, two = 11-26\n")
    result = run(*command, *arguments, "-o", "out.tsv")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not (folder / "out.tsv").exists()


def test_a_prior_that_the_model_cannot_use_is_pointed_out():
    with pytest.warns(TreevidenceWarning, match="prior of shape has no effect, since JC has no"):
        treevidence.estimate("genes.fasta", "trees.txt", "CL", priors={"shape": "exponential(2)"})


def test_joined_tables_of_different_models_are_never_pooled():
    one = treevidence.estimate("genes.fasta", "trees.txt", "CL")
    other = one.assign(model="HKY", log_marginal=[0, math.log(3), -math.inf])
    joined = pd.concat([one.drop(columns="model"), other])
    splits = treevidence.split_probabilities(joined)
    alone = treevidence.split_probabilities(one)
    pd.testing.assert_frame_equal(splits[splits["model"] == "JC"], alone)
    assert splits.query("model == 'HKY'")["probability"].max() == pytest.approx(0.75)
    with pytest.raises(InputError, match="mixes the models JC and HKY"):
        treevidence.consensus(joined)
    assert treevidence.consensus(one.drop(columns="model")) == treevidence.consensus(one)
