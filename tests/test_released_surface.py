"""What the first release made public still works, and gives the same numbers.

released_surface.json was recorded from commit 13eb3ff, by running this file as a script with that
commit on the path. It is a promise: never record it again from later code.
"""

import inspect
import json
import subprocess
import sys
import warnings
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer.main
import yaml
from typer.testing import CliRunner

import treevidence
from treevidence.cli.app import app
from treevidence.estimators.result import Doubt

ROOT = Path(__file__).resolve().parents[1]
RECORD = Path(__file__).with_name("released_surface.json")
FUNCTIONS = ("estimate", "search", "split_probabilities", "consensus")
ERRORS = ("InputError", "EstimationError", "TreevidenceWarning")
CASES = {"sim10": {}, "sim14": {"prior_mean": 0.03}}

pytestmark = pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")


def files(dataset):
    folder = ROOT / "data" / "example"
    return folder / f"{dataset}.fasta", folder / f"{dataset}.credible_set.tsv"


def listed_methods():
    return pd.read_csv(StringIO(CliRunner().invoke(app, ["methods"]).stdout), sep="\t")


def signatures():
    def describe(parameter):
        return {"kind": parameter.kind.name, "default": repr(parameter.default)}

    functions = {name: inspect.signature(getattr(treevidence, name)) for name in FUNCTIONS}
    return {
        name: {key: describe(parameter) for key, parameter in signature.parameters.items()}
        for name, signature in functions.items()
    }


def flags():
    root = typer.main.get_command(app)
    return [
        f"{name} {flag}"
        for name, command in {"treevidence": root, **root.commands}.items()
        for flag in ["--help", *(flag for option in command.params for flag in option.opts)]
        if flag.startswith("-")
    ]


def config_keys():
    def keys(part, path):
        if "$ref" in part:
            yield from keys(schema["$defs"][part["$ref"].split("/")[-1]], path)
        for key, inner in part.get("properties", {}).items():
            yield path + key
            yield from keys(inner, f"{path}{key}.")
        if isinstance(part.get("additionalProperties"), dict):
            yield from keys(part["additionalProperties"], f"{path}*.")

    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_bytes())
    return sorted(set(keys(schema, "")))


def rules(folder):
    command = [sys.executable, "-m", "treevidence", "benchmark", "--list-rules"]
    listing = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return sorted(line.split()[0] for line in listing.stdout.splitlines() if line[:1].isalpha())


def columns():
    table = treevidence.estimate(*files("sim10"), methods="CL", top=2)
    tables = {
        "result": table,
        "splits": treevidence.split_probabilities(table),
        "methods": listed_methods(),
    }
    return [f"{name} {column}" for name, frame in tables.items() for column in frame]


NAMES = {
    "library": lambda: dir(treevidence),
    "errors": lambda: [
        f"{name} {base.__name__}" for name in ERRORS for base in getattr(treevidence, name).__mro__
    ],
    "flags": flags,
    "columns": columns,
    "methods": lambda: list(listed_methods()["method"]),
    "warnings": lambda: [doubt.value for doubt in Doubt],
    "config_keys": config_keys,
    "presets": lambda: list(yaml.safe_load((ROOT / "config.yaml").read_bytes())["presets"]),
}


def own_posterior():
    """Every member of the object that a user's method is given."""
    seen = {}

    def probe(posterior, rng):
        points = np.linspace(0.01, 0.2, 2 * posterior.dimension).reshape(2, -1)
        value, gradient, curvature = posterior.derivatives(points[0])
        seen.update(
            dimension=[posterior.dimension],
            log_likelihood=posterior.log_likelihood(points),
            log_prior=posterior.log_prior(points),
            log_density=posterior.log_density(points),
            off_support=np.isneginf(posterior.log_density(-points)),
            sample_prior=posterior.sample_prior(3, rng).shape,
            mode=posterior.mode(),
            derivatives=[value, *gradient, *curvature],
        )
        return 0.0

    treevidence.estimate(*files("sim10"), methods=probe, top=1)
    return {member: [float(x) for x in values] for member, values in seen.items()}


def exact_numbers(dataset, methods):
    table = treevidence.estimate(*files(dataset), methods=methods, top=4, **CASES[dataset])
    return {
        "log_marginal": {f"{r.method} {r.tree}": r.log_marginal for r in table.itertuples()},
        "newick": list(table["newick"].unique()),
        "consensus_splits": sorted(treevidence.split_probabilities(table)["taxa"].unique()),
    }


def random_numbers(methods, replicates=1):
    table = treevidence.estimate(*files("sim10"), methods=methods, top=1, replicates=replicates)
    return table.groupby("method")["log_marginal"]


def searched():
    table = treevidence.search(files("sim10")[0])
    return {"attrs": table.attrs, "best": table["posterior"].iloc[0], "columns": list(table)}


@pytest.fixture(scope="module")
def released():
    return json.loads(RECORD.read_bytes())


@pytest.mark.parametrize("kind", NAMES)
def test_no_public_name_is_lost(released, kind):
    assert set(released["names"][kind]) - set(NAMES[kind]()) == set()


def test_no_rule_is_lost(released, tmp_path):
    assert set(released["rules"]) - set(rules(tmp_path)) == set()


@pytest.mark.parametrize("function", FUNCTIONS)
def test_released_calls_mean_the_same(released, function):
    then, now = released["signatures"][function], signatures()[function]
    positional = [name for name in then if then[name]["kind"] != "KEYWORD_ONLY"]
    assert list(now)[: len(positional)] == positional
    for name in then:
        # Left unset, prior_mean must still act as 0.1, which the numbers below hold.
        unset = name == "prior_mean" and now[name] == then[name] | {"default": "None"}
        assert now[name] == then[name] or unset, name
    assert all(now[name]["default"] != repr(inspect.Parameter.empty) for name in now.keys() - then)


def test_a_users_method_sees_the_same_posterior(released):
    now = own_posterior()
    for member, values in released["posterior"].items():
        assert now[member] == pytest.approx(values, rel=1e-9, abs=1e-6), member


@pytest.mark.parametrize("dataset", CASES)
def test_deterministic_methods_give_the_same_numbers(released, dataset):
    then, now = released["exact"][dataset], exact_numbers(dataset, released["deterministic"])
    assert now["log_marginal"] == pytest.approx(then["log_marginal"], rel=0, abs=1e-6)
    assert (now["newick"], now["consensus_splits"]) == (then["newick"], then["consensus_splits"])


def test_random_methods_agree_within_their_errors(released):
    now = random_numbers(list(released["random"])).mean()
    for method, then in released["random"].items():
        assert now[method] == pytest.approx(then["mean"], rel=0, abs=4.5 * then["std"]), method


def test_the_search_finds_the_same_posterior(released):
    then, now = released["search"], searched()
    assert set(then["columns"]) <= set(now["columns"])
    assert set(then["attrs"]) <= set(now["attrs"])
    assert now["attrs"]["stopped"] == then["attrs"]["stopped"]
    assert now["attrs"]["log_evidence"] == pytest.approx(then["attrs"]["log_evidence"], abs=0.03)
    assert now["best"] == pytest.approx(then["best"], abs=0.01)


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    warnings.simplefilter("ignore", treevidence.TreevidenceWarning)
    listing = listed_methods().set_index("method")["deterministic"]
    is_exact = listing.astype(str).str.lower().isin(["yes", "true"])
    deterministic, random = list(listing.index[is_exact]), list(listing.index[~is_exact])
    with TemporaryDirectory() as scratch:
        record = {
            "names": {kind: names() for kind, names in NAMES.items()},
            "rules": rules(scratch),
            "signatures": signatures(),
            "posterior": own_posterior(),
            "deterministic": deterministic,
            "exact": {dataset: exact_numbers(dataset, deterministic) for dataset in CASES},
            "random": random_numbers(random, 20).agg(["mean", "std"]).to_dict("index"),
            "search": searched(),
        }
    RECORD.write_text(json.dumps(record, indent=1) + "\n")
