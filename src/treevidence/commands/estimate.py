"""One run of `estimate`, from the user's inputs to its table."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from itertools import count
from typing import Any

from treevidence.commands.model_options import complete_model
from treevidence.errors import TreevidenceWarning
from treevidence.formats.inputs import load_inputs
from treevidence.marginal.estimators.table import METHODS, Method, resolve_methods
from treevidence.marginal.runner import describe_warnings, estimate_rows
from treevidence.report.tables.estimates import Results
from treevidence.report.tables.result_table import result_table
from treevidence.settings import Settings, require_count


def estimate_inputs(
    alignment_source: Any,
    tree_source: Any,
    wanted_methods: Any,
    settings: Settings,
    *,
    partition: Any = None,
    top: int | None,
    burnin: float,
    prune: bool,
    data: str | None = None,
    dots: str | None = None,
    polytomies: str | None = None,
    replicates: int,
    seed: int,
    threads: int,
    progress: Callable[[int, int], None] | None = None,
) -> tuple[Results, list[str]]:
    """Return the results, and a sentence for each reason to doubt them.

    `progress` is told the number of trees done, from 0, and their total.
    """
    methods = resolve_methods(wanted_methods)
    require_count("replicates", replicates, 1)
    require_count("seed", seed, 0)
    require_count("threads", threads, 1)
    _warn_of_idle_settings(settings, methods)
    alignment, trees = load_inputs(
        alignment_source,
        tree_source,
        top=top,
        burnin=burnin,
        prune=prune,
        data=data,
        partition=partition,
        dots=dots,
        polytomies=polytomies,
    )
    alignment, model = complete_model(settings.model, partition, alignment)
    done = count()

    def report_progress() -> None:
        if progress is not None:
            progress(next(done), len(trees))

    report_progress()
    rows = estimate_rows(
        alignment,
        trees,
        methods,
        replace(settings, model=model),
        replicates=range(1, replicates + 1),
        seed=seed,
        threads=threads,
        on_tree=report_progress,
    )
    topologies = {tree.position: tree.topology for tree in trees}
    table = result_table(rows, trees, alignment.taxa, model.name)
    return Results(table, topologies, alignment.taxa, model.describe()), describe_warnings(rows)


def _warn_of_idle_settings(settings: Settings, methods: Sequence[Method]) -> None:
    for field in fields(settings):
        changed = field.name != "model" and getattr(settings, field.name) != field.default
        if changed and not any(field.name in method.settings for method in methods):
            users = ", ".join(name for name, m in METHODS.items() if field.name in m.settings)
            message = f"{field.name} has no effect on the methods chosen; it is for {users}"
            warnings.warn(message, TreevidenceWarning, stacklevel=4)
