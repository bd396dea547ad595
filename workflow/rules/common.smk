import json
import math
import os
import re
import sys
from dataclasses import asdict
from functools import cache
from pathlib import Path

from treevidence.errors import InputError
from treevidence.formats.atomic import atomic_path
from treevidence.study import costs
from treevidence.study.blocks import BLOCK_PATTERN, Block
from treevidence.study.catalogue import DOWNLOADS
from treevidence.study.config import inheritance, resolve, to_recompute
from treevidence.study.layout import TABLES, Study, digest
from treevidence.study.models import describe_model, model_warnings
from treevidence.study.record import read_record, tables_are_current
from treevidence.study.schema import validated

ROOT = Path(workflow.basedir)
STATE = Path(".snakemake", "treevidence")
CLOCK = STATE / "clock"


def load_study(checked):
    """Return the study, whether only to redraw it, and the datasets and methods to recompute."""
    record = Path("results", checked["preset"], "run.json")
    if checked.get("redraw"):
        stored = read_record(record)["config"] | {"preset": checked["preset"]}
        study = Study(**stored)
        _ = study.base_model  # refuses it if the file of its matrix is gone
        return study, True, set()
    if record.exists():
        read_record(record)  # refuses the folder of a later release
    study = resolve(checked, ROOT / "data")
    return study, False, to_recompute(checked, study)


try:
    CHECKED = validated(config, ROOT / "workflow" / "schemas" / "config.schema.yaml")
    STUDY, REDRAW, RECOMPUTE = load_study(CHECKED)
except InputError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(2)

RESULTS = STUDY.folder
LOGS = RESULTS / "logs"
DATASETS = list(STUDY.datasets)
METHODS = list(STUDY.methods)  # abbreviations, the user's own last
STUDY_FILE = STATE / f"{digest(asdict(STUDY), DATASETS, METHODS)}.json"
TABLES_ARE_CURRENT = REDRAW or tables_are_current(STUDY)


wildcard_constraints:
    dataset="|".join(map(re.escape, DATASETS)),
    data_key="[0-9a-f]+",
    key="[0-9a-f]+",
    block=BLOCK_PATTERN,


def write_state():
    """Store the resolved config for the jobs to read, and touch the clock file to force reruns."""
    if not STUDY_FILE.exists():
        with atomic_path(STUDY_FILE) as temporary:
            temporary.write_text(json.dumps(asdict(STUDY)))
    must_rerun = workflow.is_main_process and (RECOMPUTE or not TABLES_ARE_CURRENT)
    if must_rerun or not CLOCK.exists():
        with atomic_path(CLOCK) as temporary:
            temporary.write_text(os.urandom(16).hex())


def announce_model():
    if workflow.is_main_process:
        if not REDRAW and (note := inheritance(CHECKED, OWN_CONFIGS)):
            print(note, file=sys.stderr)
        print(describe_model(STUDY), file=sys.stderr)
        for message in model_warnings(STUDY):
            print(f"warning: {message}", file=sys.stderr)


try:
    write_state()
except OSError as error:
    print(f"error: {error}. Mend that and run the same command", file=sys.stderr)
    sys.exit(1)

announce_model()


def rerun_if(condition):
    """An input that is newer than any output if the condition holds, and else is ignored."""
    return str(CLOCK) if condition else ancient(str(CLOCK))


def size_of(dataset):
    if "size" in STUDY.datasets[dataset]:
        return costs.Size(**STUDY.datasets[dataset]["size"])
    key = STUDY.data_folder(dataset).suffix[1:]
    measured = checkpoints.measure.get(dataset=dataset, data_key=key).output.size
    return costs.Size(*json.loads(Path(measured).read_bytes()))


@cache
def planned_files(dataset, method, size):
    # Cached, so that the plan does not shift as files appear.
    blocks = STUDY.blocks(dataset, method, size)
    return [str(STUDY.estimates_file(dataset, method, block)) for block in blocks]


def estimate_files(wildcards):
    sizes = {dataset: size_of(dataset) for dataset in DATASETS}
    return [
        path
        for dataset, size in sizes.items()
        for method in METHODS
        for path in planned_files(dataset, method, size)
    ]


def computed_results(wildcards):
    return [] if REDRAW else [*estimate_files(wildcards), str(STUDY.record)]


def alignment_file(wildcards):
    return ancient(STUDY.datasets[wildcards.dataset]["alignment"]["path"])


def unless_sampled_here(dataset, path):
    """The digest in a path covers given files, but not a repeated run of MrBayes or GSS."""
    return ancient(str(path)) if "reference" in STUDY.datasets[dataset] else str(path)


def reference_files(wildcards):
    paths = STUDY.reference_files(wildcards.dataset)
    return [unless_sampled_here(wildcards.dataset, path) for path in paths]


def prepared_file(wildcards):
    return unless_sampled_here(wildcards.dataset, STUDY.prepared(wildcards.dataset))


def rerun_if_unmeasured(wildcards):
    """Snakemake takes old tables for current while they wait for a checkpoint, unless it is due."""
    return rerun_if(not STUDY.size_file(wildcards.dataset).exists())


def estimate_inputs(method):
    def inputs(wildcards):
        dataset, block = wildcards.dataset, Block.parse(wildcards.block)
        files = [prepared_file(wildcards), rerun_if((dataset, method) in RECOMPUTE)]
        if family := STUDY.shared_family(method):
            files.append(str(STUDY.summaries_file(dataset, family, block)))
        return files

    return inputs


def minutes_for(method):
    def minutes(wildcards, attempt):
        seconds = STUDY.seconds_a_tree(method, size_of(wildcards.dataset))
        return costs.minutes_limit(Block.parse(wildcards.block).size * seconds, attempt)

    return minutes


def megabytes_for(method):
    def megabytes(wildcards, attempt):
        stored = Block.parse(wildcards.block).size if STUDY.shared_family(method) else 0
        return costs.megabytes_limit(
            size_of(wildcards.dataset), stored, STUDY.model_cost, attempt
        )

    return megabytes


def alignment_bytes(wildcards):
    """A file that is still to be downloaded counts as small."""
    path = Path(STUDY.datasets[wildcards.dataset]["alignment"]["path"])
    return path.stat().st_size if path.exists() else 100_000


def gss_minutes(wildcards, attempt):
    trees = math.ceil(STUDY.top / len(STUDY.gss_parts(wildcards.dataset)))
    seconds = costs.gss_reference_seconds(alignment_bytes(wildcards), trees)
    cost = STUDY.model_cost * STUDY.widening(wildcards.dataset) ** 2
    return costs.minutes_limit(cost * seconds, attempt)


def mrbayes_work(wildcards):
    """The chains, and the alignment's file size as a stand-in for taxa times sites."""
    entry = STUDY.datasets[wildcards.dataset]
    chains = 2 * entry["mrbayes"]["chains"]
    cost = STUDY.model_cost * STUDY.widening(wildcards.dataset)
    return chains * cost * alignment_bytes(wildcards)


def mrbayes_minutes(wildcards, attempt):
    generations = STUDY.datasets[wildcards.dataset]["mrbayes"]["generations"]
    work = mrbayes_work(wildcards) * STUDY.widening(wildcards.dataset)
    return costs.minutes_limit(1e-9 * generations * work, attempt)


def mrbayes_megabytes(wildcards, attempt):
    return (500 + 100 * mrbayes_work(wildcards) // 10**6) * 2 ** (attempt - 1)
