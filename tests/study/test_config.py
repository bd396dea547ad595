import re
from dataclasses import fields, replace

import pytest
import yaml
from study.harness import ROOT, Folder, checked, study_of

from treevidence import __version__
from treevidence.errors import InputError
from treevidence.formats.inputs import load_alignment, load_inputs
from treevidence.marginal.estimators.table import METHODS
from treevidence.settings import Settings
from treevidence.study.config import inheritance, to_recompute
from treevidence.study.costs import Size, minutes_limit
from treevidence.study.layout import file_sha256
from treevidence.study.prepare import size_of

OWN = {"alignment": "own.fasta", "reference": "own.trees"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def estimate(posterior, rng): return 0.0\n")
    return Folder(tmp_path).set_up()


def folders(study, dataset="sim10"):
    return {method: study.estimates_folder(dataset, method) for method in study.methods}


def changed_by(**overrides):
    before, after = folders(study_of()), folders(study_of(**overrides))
    return {method for method in before if before[method] != after[method]}


def test_the_presets():
    quick, paper = study_of(preset="quick"), study_of(preset="paper")
    assert list(quick.datasets) == list(paper.datasets) == ["DS1", "DS2", "DS3", "DS4", "DS5"]
    assert (quick.top, quick.replicates, paper.replicates) == (20, 3, 10)
    assert sum(min(paper.top, d["size"]["trees"]) for d in paper.datasets.values()) == 1275
    assert list(paper.methods) == list(METHODS)


@pytest.mark.parametrize("methods", ["ML,GLIS", ["ML", "GLIS"], "glis, ml"])
def test_lists_may_be_written_with_commas(methods):
    assert list(study_of(methods=methods).methods) == ["ML", "GLIS"]


def test_numbers_that_arrive_as_text_are_numbers():
    as_text = study_of(method_settings={"GLIS": {"draws": "2e4"}}, prior_mean="1e-1")
    assert as_text == study_of(method_settings={"GLIS": {"draws": 20000}})
    assert type(as_text.settings("GLIS").draws) is int


def test_a_dataset_of_the_users_keeps_a_name_that_the_catalogue_took_later():
    study = study_of(own_datasets={"ds7": OWN}, datasets="DS7")
    assert study.datasets["ds7"]["alignment"]["path"] == "own.fasta"


def test_one_entry_adds_a_dataset_or_a_method():
    study = study_of(
        own_datasets={"NA": OWN}, own_methods={"Mine": {"file": "mine.py", "function": "estimate"}}
    )
    assert list(study.datasets) == ["sim10", "sim14", "NA"]
    assert list(study.methods) == [*METHODS, "Mine"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"preset": "quik"}, "unknown preset 'quik'. Did you mean quick?"),
        ({"replicate": 2}, "unknown key 'replicate'. Did you mean replicates?"),
        ({"replicates": 0}, "at replicates: 0 is less than the minimum of 1"),
        ({"replicates": "many"}, "at replicates: 'many' is not of type 'integer'"),
        ({"rungs": 1}, "rungs must be a whole number of at least 2"),
        ({"methods": "GLISS"}, "Did you mean GLIS?"),
        ({"model": "GTR+R4"}, "The nearest model is GTR+G"),
        ({"preset": "gtr", "prior_mean": 0.2}, "prior_mean must be left out"),
        ({"priors": {"shap": "exponential(2)"}}, "there is no prior 'shap'"),
        ({"model": "HKY", "priors": ["rates=fixed(1,2,3,4,5,6)"]}, "rates that are equal"),
        ({"references": "mcmc"}, "at references: 'mcmc' is not one of"),
        (
            {"model": "TN93+G", "references": "mrbayes"},
            "MrBayes lacks the model TN93+G, so it cannot sample under it. "
            "Use its nearest model, GTR+G, or set `references: gss`",
        ),
        (
            {"model": "JC+I", "priors": "pinvar=beta(1,3)", "datasets": "DS6"},
            "MrBayes lacks the prior",
        ),
        ({"methods": ","}, "no method was given"),
        ({"datasets": "DS10"}, "unknown dataset 'DS10'"),
        (
            {"own_datasets": {"x": {"alignment": "own.fasta", "mrbayes": {"chains": 257}}}},
            "chains: 257 is greater than the maximum of 256",
        ),
        ({"method_settings": {"GLIS": {"rungs": 9}}}, "rungs is not one of its settings"),
        ({"method_settings": {"GLIS": {"draw": 9}}}, "unknown key 'draw'. Did you mean draws?"),
        ({"method_settings": {"SS": {"rungs": 9}, "PS": {"rungs": 8}}}, "shares its chain"),
        ({"own_datasets": {"a/b": OWN}}, "'a/b' cannot be a name"),
        ({"own_datasets": {"ds1": OWN}}, "the name 'ds1' is taken"),
        ({"own_datasets": {"x": {"alignment": "gone.fa"}}}, "own_datasets.x: there is no file"),
        ({"own_datasets": {"x": {"reference": "own.trees"}}}, "'alignment' is a required"),
        ({"own_datasets": {"x": {**OWN, "mrbayes": {"seed": 2}}}}, "not both"),
        ({"own_methods": {"gl": {"file": "mine.py", "function": "f"}}}, "belongs to a built-in"),
        ({"own_methods": {"reference": {"file": "mine.py", "function": "f"}}}, "is taken"),
    ],
)
def test_a_bad_config_is_explained(overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        study_of(**overrides)


@pytest.mark.parametrize(
    ("overrides", "methods"),
    [
        ({"method_settings": {"GLIS": {"draws": 99}}}, {"GLIS"}),
        ({"method_settings": {"PS": {"rungs": 9}}}, {"SS", "PS", "MPS"}),
        ({"method_settings": {"GSS": {"rungs": 9}}}, {"GSS"}),
        ({"method_settings": {"HM": {"chain_draws": 99}}}, {"HM", "SHM", "BS", "CPO", "PPD"}),
        ({"shm_delta": 0.5}, {"SHM"}),
        ({"live_points": 9}, {"NS"}),
        ({"seed": 2}, {name for name, method in METHODS.items() if not method.deterministic}),
        ({"prior_mean": 0.2}, set(METHODS)),
        ({"model": "HKY"}, set(METHODS)),
        ({"branch_prior": "gammadir"}, set(METHODS)),
        ({"partition": "codon"}, set(METHODS)),
        ({"model": "jc69", "branch_prior": "exponential(10)", "partition": "None"}, set()),
        ({"priors": "shape=exponential(2)"}, set()),
        ({"prior_mean": 0.1, "rungs": 50.0, "top": 2, "replicates": 9, "batch_size": 1}, set()),
    ],
)
def test_a_setting_renames_the_files_that_depend_on_it(overrides, methods):
    assert changed_by(**overrides) == methods


def test_new_numerics_rename_every_file():
    study = study_of()
    later = replace(study, numerics_version=study.numerics_version + 1)
    assert set(folders(study).values()).isdisjoint(folders(later).values())


def test_an_edit_of_an_own_method_renames_its_files_alone(folder):
    own = {"Mine": {"file": "mine.py", "function": "estimate"}}
    before = folders(study_of(own_methods=own))
    (folder.path / "mine.py").write_text("def estimate(posterior, rng): return 1.0\n")
    after = folders(study_of(own_methods=own))
    assert [method for method in before if before[method] != after[method]] == ["Mine"]


def test_recompute_names_methods_and_datasets():
    config = checked(recompute="ps2,GL:SIM14")
    expected = {("sim10", "MPS"), ("sim14", "MPS"), ("sim14", "GL")}
    assert to_recompute(config, study_of()) == expected
    with pytest.raises(InputError, match="not among this run's"):
        to_recompute(config, study_of(methods="ML"))
    with pytest.raises(InputError, match="not among this run's"):
        to_recompute(checked(recompute=":sim10"), study_of())


def test_the_time_limit_covers_a_target_that_needs_every_draw():
    size, trees = Size(50, 378, 1000), 1000
    forecast = study_of(target_se=1e-4).seconds_a_tree("CLIS", size)
    at_cap = study_of(draws=1_000_000).seconds_a_tree("CLIS", size)
    assert 60 * minutes_limit(trees * forecast, attempt=1) > trees * at_cap


def test_the_schema_has_every_setting():
    for field in fields(Settings)[1:]:  # the model has keys of its own
        assert field.name in checked(**{field.name: field.default or 100})


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == __version__


def test_the_bundled_sizes_are_right():
    for entry in study_of().datasets.values():
        loaded = load_inputs(entry["alignment"]["path"], entry["reference"][0]["path"])
        assert size_of(*loaded) == Size(**entry["size"])


def test_the_published_checksums_and_sizes_are_right(mirror):
    for entry in study_of(preset="paper").datasets.values():
        files = [entry["alignment"], *entry["reference"]]
        paths = [mirror / file["url"].rpartition("/")[2] for file in files]
        assert list(map(file_sha256, paths)) == [file["sha256"] for file in files]
        assert size_of(*load_inputs(*paths)) == Size(**entry["size"])


def test_the_alignments_without_a_credible_set_are_as_listed(mirror):
    listed = yaml.safe_load((ROOT / "data" / "datasets.yaml").read_bytes())["downloaded"]
    for name, entry in study_of(datasets="DS6,DS7,DS8,DS9").datasets.items():
        path = mirror / entry["alignment"]["url"].rpartition("/")[2]
        assert file_sha256(path) == entry["alignment"]["sha256"]
        assert load_alignment(path).states.shape == tuple(listed[name]["size"].values())


def test_an_own_preset_of_a_shipped_name_inherits_and_the_run_says_what(folder):
    folder.configure(preset="gtr", presets={"gtr": {"datasets": ["own"], "top": 2}}, methods="ML")
    own = "presets={gtr: {references: stored}}"
    output = folder.run("--dry-run", "--config", own, "replicates=1")
    said = 'Your preset gtr inherits from the shipped one of that name: model="GTR+G", '
    assert said + 'branch_prior="gammadir". ' in output
    assert "Model GTR+G" in output


def test_nothing_is_said_of_a_preset_that_inherits_nothing():
    whole = {"presets": {"infer": {"datasets": ["sim10"], "replicates": 1}}}
    assert inheritance(checked(preset="infer"), [whole]) is None
    assert inheritance(checked(preset="gtr"), [{}, whole]) is None
    assert "replicates=3" in inheritance(checked(preset="infer"), [{"presets": {"infer": {}}}])
