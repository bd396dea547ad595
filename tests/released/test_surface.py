"""What each release made public still works, and gives the same numbers.

COMMIT.json and the folder in COMMIT_infer.tar.xz were written by that commit, by running this file
as a script with the commit installed and its name as the argument. They are promises: never record
them again from later code. A record has all its release's names, but only the numbers new in it.

tiny.fasta is our own simulation under K80, which `--model auto` chooses by a wide margin.
"""

import inspect
import json
import re
import subprocess
import sys
import tarfile
import warnings
from functools import cache, partial
from io import BytesIO, StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import dendropy
import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import yaml

import treevidence

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
RECORDS = {path.stem: json.loads(path.read_bytes()) for path in sorted(HERE.glob("*.json"))}
FOLDERS = sorted(path.name for path in HERE.glob("*_infer.tar.xz"))
COMMANDS = ("infer", "estimate", "search", "compare", "methods", "benchmark")
FUNCTIONS = ("infer", "estimate", "search", "compare", "split_probabilities", "consensus")
ERRORS = ("InputError", "EstimationError", "TreevidenceWarning")
RICH = {"model": "GTR+I+G", "partition": "codon", "branch_prior": "gammadir"}
# The dataset, the settings and the tolerance. An optimum among 49 parameters is less sharp.
CASES = {
    "sim10": ("sim10", {"top": 4}, 1e-6),
    "sim14": ("sim14", {"top": 4, "prior_mean": 0.03}, 1e-6),
    "rich": ("sim10", {"top": 2, **RICH}, 1e-3),
}
POSTERIORS = {"posterior": {}, "rich_posterior": RICH}
# These depend on the CPU's rounding, as TREEVIDENCE_SIMD=portable shows for the derivatives.
LOOSER = {("rich_posterior", "mode"): 1e-3, ("rich_posterior", "derivatives"): 1e-5}
TINY_RUN = ("infer", "tiny.fasta", "--model=auto", "--clade=ab=a,b", "--outgroup=out")
TINY_RUN += ("--precision=0.05", "--threads=1")

pytestmark = pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")


def files(dataset):
    folder = ROOT / "data" / "example"
    return folder / f"{dataset}.fasta", folder / f"{dataset}.credible_set.tsv"


def run(*arguments, folder=None):
    command = [sys.executable, "-m", "treevidence", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@cache
def listed_methods():
    return pd.read_csv(StringIO(run("methods")), sep="\t")


def signatures():
    def describe(parameter):
        return {"kind": parameter.kind.name, "default": repr(parameter.default)}

    functions = {name: inspect.signature(getattr(treevidence, name)) for name in FUNCTIONS}
    return {
        name: {key: describe(parameter) for key, parameter in signature.parameters.items()}
        for name, signature in functions.items()
    }


def flags():
    """Those that begin a row of --help, and not those that a description mentions."""

    def listed(*command):
        text = re.sub(r"\x1b\[[\d;]*m", "", run(*command, "--help"))
        rows = re.findall(r"^[│| *]{1,6}((?:--?[a-z][\w-]*[, ]+)+)", text, re.MULTILINE)
        return re.findall(r"-[\w-]+", " ".join(rows))

    found = {"treevidence": listed(), **{command: listed(command) for command in COMMANDS}}
    return [f"{command} {flag}" for command in found for flag in found[command]]


def warning_values():
    """Those that are documented and that the package spells out, in whichever module."""
    section = (ROOT / "docs/reference.md").read_text("utf-8").split("### Warnings")[1]
    documented = re.findall(r"^\| `(.+?)` \|", section.split("\n#")[0], re.MULTILINE)
    modules = Path(treevidence.__file__).parent.rglob("*.py")
    source = "".join(module.read_text("utf-8") for module in modules)
    return [value for value in [*documented, "failed"] if f'"{value}"' in source]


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


@cache
def rules():
    with TemporaryDirectory() as folder:
        listing = run("benchmark", "--list-rules", folder=folder)
    return sorted(line.split()[0] for line in listing.splitlines() if line[:1].isalpha())


def columns():
    table = treevidence.estimate(*files("sim10"), methods="CL", top=2)
    tables = {
        "result": table,
        "splits": treevidence.split_probabilities(table),
        "methods": listed_methods(),
        "compare": compared(),
    }
    return [f"{name} {column}" for name, frame in tables.items() for column in frame]


def nested_keys(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from nested_keys(item, f"{path}*.")
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield path + key
            if path + key != "diagnostics":
                yield from nested_keys(inner, f"{path}{key}.")


def folder_names(folder):
    """Open every file as a user's program would, and list the files, columns and keys."""
    summary = json.loads((folder / "summary.json").read_bytes())
    names = {*summary["files"], *(f"summary.json {key}" for key in nested_keys(summary))}
    for name in summary["files"]:
        path = folder / name
        if path.suffix in (".tsv", ".p"):
            table = pd.read_csv(path, sep="\t", skiprows=int(path.suffix == ".p"))
            assert len(table) == summary["draws"] if path.suffix == ".p" else len(table), name
            names |= {f"{name} {column}" for column in [*table, *table.get("parameter", [])]}
        elif path.suffix in (".tre", ".nex", ".trprobs", ".t"):
            schema = "newick" if path.suffix == ".tre" else "nexus"
            trees = dendropy.TreeList.get(path=path, schema=schema)
            assert {len(tree) for tree in trees} == {summary["alignment"]["taxa"]}, name
            assert path.suffix != ".t" or len(trees) == summary["draws"]
            names |= {f"{name} {note.name}" for node in trees[0] for note in node.annotations}
        elif path.suffix == ".png":
            assert matplotlib.image.imread(path).size
        else:
            ending = {".pdf": b"%%EOF", ".html": b"</html>", ".json": b"}"}.get(path.suffix, b"")
            assert path.read_bytes().rstrip().endswith(ending), name
    return names


@cache
def partitioned_inference():
    """Only its names matter, so it need not converge."""
    settings = {"clades": {"ab": ["a", "b"]}, "precision": 0.1, "seconds": 5}
    return treevidence.infer(HERE / "tiny.fasta", **RICH, **settings)


def result_members():
    result = partitioned_inference()
    members = {name: getattr(result, name) for name in dir(result) if not name.startswith("_")}
    tables = {name: table for name, table in members.items() if isinstance(table, pd.DataFrame)}
    return [
        *(f"{name} is {type(member).__name__}" for name, member in members.items()),
        *(f"{name} {column}" for name, table in tables.items() for column in table),
        *(f"summary {key}" for key in dict.fromkeys(nested_keys(result.summary))),
    ]


def written_by_result():
    with TemporaryDirectory() as folder:
        partitioned_inference().write(folder=folder)
        return sorted(folder_names(Path(folder)))


NAMES = {
    "library": lambda: dir(treevidence),
    "errors": lambda: [
        f"{name} {base.__name__}" for name in ERRORS for base in getattr(treevidence, name).__mro__
    ],
    "flags": flags,
    "columns": columns,
    "methods": lambda: list(listed_methods()["method"]),
    "warnings": warning_values,
    "config_keys": config_keys,
    "presets": lambda: list(yaml.safe_load((ROOT / "config.yaml").read_bytes())["presets"]),
    "result_members": result_members,
    "partitioned_folder": written_by_result,
}


@cache
def names(kind):
    return NAMES[kind]()


def own_posterior(settings):
    """Every member of the object that a user's method is given."""
    seen = {}

    def probe(posterior, rng):
        points = np.linspace(0.01, 0.2, 2 * posterior.dimension).reshape(2, -1)
        value, gradient, curvature = posterior.derivatives(points[0])
        seen.update(
            names=posterior.names,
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

    treevidence.estimate(*files("sim10"), methods=probe, top=1, **settings)
    return {member: np.asarray(values).tolist() for member, values in seen.items()}


def exact_numbers(case, methods):
    dataset, settings, _ = CASES[case]
    table = treevidence.estimate(*files(dataset), methods=methods, **settings)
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


@cache
def compared(seed=1):
    settings = {"model": "JC,K80+I,HKY+G", "partition": ["none", "codon"], "target_se": 0.03}
    return treevidence.compare(*files("sim10"), top=1, seed=seed, **settings)


def compared_numbers(seed=1):
    rows = compared(seed).itertuples()
    return {f"{r.model} {r.partition} {r.parameters}": (r.log_marginal, r.std_error) for r in rows}


def inferred_numbers(seed=1):
    result = treevidence.infer(files("sim10")[0], model="JC", precision=0.02, seed=seed)
    assert result.converged
    splits = {r.taxa: (r.probability, r.probability_se) for r in result.splits.itertuples()}
    return {"log_evidence": (result.log_evidence, result.log_evidence_se), **splits}


def over_seeds(numbers):
    """Each number's mean, and the error of one run: as reported or as seen, if that is more."""
    runs = [numbers(seed) for seed in range(1, 11)]
    shared = {key: np.array([r[key] for r in runs]).T for key in set(runs[0]).intersection(*runs)}
    return {
        key: {"mean": values.mean(), "std": max(values.std(ddof=1), errors.mean())}
        for key, (values, errors) in sorted(shared.items())
    }


def pack(folder, name):
    with tarfile.open(HERE / name, "w:xz") as archive:
        for path in sorted(folder.iterdir()):
            member = tarfile.TarInfo(path.name)
            member.size = path.stat().st_size
            archive.addfile(member, BytesIO(path.read_bytes()))


def unpack(name, folder):
    folder.mkdir()
    with tarfile.open(HERE / name) as archive:
        for member in archive:
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


def recorded(key):
    """The releases whose records have this part."""
    return [release for release, record in RECORDS.items() if key in record]


def entries(key):
    return [(release, entry) for release in recorded(key) for entry in RECORDS[release][key]]


@pytest.mark.parametrize(("release", "kind"), entries("names"))
def test_no_public_name_is_lost(release, kind):
    assert set(RECORDS[release]["names"][kind]) - set(names(kind)) == set()


@pytest.mark.parametrize("release", recorded("rules"))
def test_no_rule_is_lost(release):
    assert set(RECORDS[release]["rules"]) - set(rules()) == set()


@pytest.mark.parametrize(("release", "function"), entries("signatures"))
def test_released_calls_mean_the_same(release, function):
    then, now = RECORDS[release]["signatures"][function], signatures()[function]
    positional = [name for name in then if then[name]["kind"] != "KEYWORD_ONLY"]
    assert list(now)[: len(positional)] == positional
    for name in then:
        # Left unset, prior_mean must still act as 0.1, which the numbers below hold.
        unset = name == "prior_mean" and now[name] == then[name] | {"default": "None"}
        assert now[name] == then[name] or unset, name
    assert all(now[name]["default"] != repr(inspect.Parameter.empty) for name in now.keys() - then)


@pytest.mark.parametrize(("release", "case"), [(r, c) for c in POSTERIORS for r in recorded(c)])
def test_a_users_method_sees_the_same_posterior(release, case):
    now = own_posterior(POSTERIORS[case])
    for member, values in RECORDS[release][case].items():
        rel = LOOSER.get((case, member), 1e-9)
        expected = values if member == "names" else pytest.approx(values, rel=rel, abs=1e-6)
        assert now[member] == expected, member


@pytest.mark.parametrize(("release", "case"), entries("exact"))
def test_deterministic_methods_give_the_same_numbers(release, case):
    released = RECORDS[release]
    then, now = released["exact"][case], exact_numbers(case, released["deterministic"])
    assert now["log_marginal"] == pytest.approx(then["log_marginal"], rel=0, abs=CASES[case][2])
    assert (now["newick"], now["consensus_splits"]) == (then["newick"], then["consensus_splits"])


@pytest.mark.parametrize("release", recorded("random"))
def test_random_methods_agree_within_their_errors(release):
    released = RECORDS[release]
    now = random_numbers(list(released["random"])).mean()
    for method, then in released["random"].items():
        assert now[method] == pytest.approx(then["mean"], rel=0, abs=4.5 * then["std"]), method


@pytest.mark.parametrize("release", recorded("search"))
def test_the_search_finds_the_same_posterior(release):
    then, now = RECORDS[release]["search"], searched()
    assert set(then["columns"]) <= set(now["columns"])
    assert set(then["attrs"]) <= set(now["attrs"])
    assert now["attrs"]["stopped"] == then["attrs"]["stopped"]
    assert now["attrs"]["log_evidence"] == pytest.approx(then["attrs"]["log_evidence"], abs=0.03)
    assert now["best"] == pytest.approx(then["best"], abs=0.01)


@pytest.mark.parametrize("release", recorded("compare"))
def test_compare_agrees_within_its_errors(release):
    released, now = RECORDS[release]["compare"], compared_numbers()
    assert now.keys() == released.keys()
    for row, then in released.items():
        assert now[row][0] == pytest.approx(then["mean"], rel=0, abs=5 * then["std"]), row


@pytest.mark.parametrize("release", recorded("infer"))
def test_infer_agrees_within_its_errors(release):
    released, now = RECORDS[release]["infer"], inferred_numbers()
    for key in released.keys() | now.keys():
        then, (value, error) = released.get(key, {"mean": 0, "std": 0}), now.get(key, (0, 0))
        # A sampler may stop at other errors than the release's. Rare splits come and go.
        allowed = 5 * max(then["std"], error) + 0.005
        assert value == pytest.approx(then["mean"], rel=0, abs=allowed), key


@pytest.mark.parametrize("name", FOLDERS)
def test_a_released_folder_opens_whole(name, tmp_path):
    folder = unpack(name, tmp_path / "results")
    assert {path.name for path in folder.iterdir()} <= folder_names(folder)


@pytest.mark.parametrize("name", FOLDERS)
def test_infer_replaces_a_released_folder_and_loses_nothing(name, tmp_path):
    released, folder = unpack(name, tmp_path / "released"), unpack(name, tmp_path / "results")
    (folder / "notes.txt").write_text("mine")
    run(*TINY_RUN, "--seed=2", f"--output={folder}", folder=HERE)
    then, now = (json.loads((f / "summary.json").read_bytes()) for f in (released, folder))
    assert (folder / "notes.txt").read_text() == "mine"
    assert {path.name for path in folder.iterdir()} == {
        *now["files"],
        "notes.txt",
        "infer-checkpoint",
    }
    for file in then["files"]:
        assert (folder / file).read_bytes() != (released / file).read_bytes(), file
    assert folder_names(released) - folder_names(folder) == set()
    for key in ("format_version", "program", "alignment", "model", "outgroup"):
        assert now[key] == then[key], key
    error = np.hypot(then["log_evidence_se"], now["log_evidence_se"])
    assert now["log_evidence"] == pytest.approx(then["log_evidence"], rel=0, abs=5 * error + 0.005)


def record(release):
    target = HERE / f"{release}.json"
    if target.exists():
        sys.exit(f"{target.name} exists, and a release is recorded only once.")
    listing = listed_methods().set_index("method")["deterministic"]
    is_exact = listing.astype(str).str.lower().isin(["yes", "true"])
    deterministic, random = list(listing.index[is_exact]), list(listing.index[~is_exact])
    numbers = {
        **{case: partial(own_posterior, settings) for case, settings in POSTERIORS.items()},
        "random": lambda: random_numbers(random, 20).agg(["mean", "std"]).to_dict("index"),
        "search": searched,
        "compare": partial(over_seeds, compared_numbers),
        "infer": partial(over_seeds, inferred_numbers),
    }
    new_cases = [case for case in CASES if case not in {held for _, held in entries("exact")}]
    content = {
        "names": {kind: names(kind) for kind in NAMES},
        "rules": rules(),
        "signatures": signatures(),
        "deterministic": deterministic,
        "exact": {case: exact_numbers(case, deterministic) for case in new_cases},
        **{key: measure() for key, measure in numbers.items() if not recorded(key)},
    }
    with TemporaryDirectory() as folder:
        run(*TINY_RUN, f"--output={folder}", folder=HERE)
        pack(Path(folder), f"{release}_infer.tar.xz")
    target.write_text(json.dumps(content, indent=1) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", treevidence.TreevidenceWarning)
    record(sys.argv[1])
