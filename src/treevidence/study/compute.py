"""The jobs that compute. They are many, so they import no more than NumPy and the runner."""

import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.marginal.estimators.table import Method, custom_method
from treevidence.marginal.runner import describe_warnings, estimate_rows, summarise_family
from treevidence.settings import Settings
from treevidence.study import store
from treevidence.study.blocks import Block
from treevidence.study.layout import Study
from treevidence.study.prepare import prepared_model, require_unchanged
from treevidence.study.provenance import job_record
from treevidence.trees.input_tree import Tree


def sample(study: Study, dataset: str, family: str, block_name: str) -> None:
    """Run a family's shared chains and store their summaries."""
    block = Block.parse(block_name)
    alignment, trees = _inputs(study, dataset, block)
    settings = _settings(study, dataset, study.first_of_family(family))
    summaries = summarise_family(
        alignment, trees, family, settings, replicates=block.replicates, seed=study.seed
    )
    path = study.summaries_file(dataset, family, block)
    store.write_summaries(path, summaries, job_record(dataset, family, block))


def estimate(study: Study, dataset: str, method: str, block_name: str) -> None:
    block = Block.parse(block_name)
    alignment, trees = _inputs(study, dataset, block)
    summaries, jobs = None, []
    if family := study.shared_family(method):
        summaries, sampling_job = store.read_summaries(study.summaries_file(dataset, family, block))
        jobs.append(sampling_job)
    rows = estimate_rows(
        alignment,
        trees,
        [_runnable(study, method)],
        _settings(study, dataset, method),
        replicates=block.replicates,
        seed=study.seed,
        summaries=summaries,
    )
    jobs.append(job_record(dataset, method, block))
    store.write_estimates(study.estimates_file(dataset, method, block), rows, jobs)
    for sentence in describe_warnings(rows):
        print(f"warning: {sentence}", file=sys.stderr)


def _inputs(study: Study, dataset: str, block: Block) -> tuple[Alignment, list[Tree]]:
    alignment, trees = store.read_prepared(study.prepared(dataset))
    return alignment, trees[block.ranks.start - 1 : block.ranks.stop - 1]


def _settings(study: Study, dataset: str, method: str) -> Settings:
    return study.settings(method, prepared_model(study, dataset))


def _runnable(study: Study, method: str) -> Method:
    entry = study.methods[method]
    if "function" not in entry:
        return study.method(method)
    require_unchanged(entry["file"])
    function = _load_function(Path(entry["file"]["path"]), entry["function"])
    return custom_method(method, function, entry["deterministic"])


def _load_function(path: Path, name: str) -> Callable[..., Any]:
    specification = importlib.util.spec_from_file_location("_own_method", path)
    if specification is None:
        raise InputError(f"{path} is not a Python file; its name must end in .py")
    module = sys.modules["_own_method"] = importlib.util.module_from_spec(specification)
    sys.path.append(str(path.parent))  # for the modules that lie beside it
    # Compiled afresh: cached bytecode misses an edit of the same length within one second.
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    function = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{path} defines no function {name!r}; check `own_methods` in the config")
    return function
