"""One run of `compare`, from the user's inputs to its table."""

from collections.abc import Callable, Iterable
from typing import Any

from treevidence.commands.model_options import models_to_compare, refuse_mixed
from treevidence.comparison.candidates import parse_wanted
from treevidence.comparison.model_choice import Comparison, compare_models
from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.inputs import load_alignment, load_inputs
from treevidence.models.prior_notation import Priors
from treevidence.settings import Settings, require_count
from treevidence.trees.topology import Topology


def compare_inputs(
    alignment_source: Any,
    tree_source: Any,
    names: Any,
    schemes: Any,
    priors: Priors,
    *,
    reading: dict[str, Any],
    target_se: float | None,
    seed: int,
    threads: int,
    progress: Callable[[int, int | None], None] | None = None,
) -> Comparison:
    """`reading` has the keywords of `load_inputs`."""
    wanted = parse_wanted(names)
    Settings(target_se=target_se)  # refuses a bad one
    require_count("seed", seed, 0)
    require_count("threads", threads, 1)
    is_listed = isinstance(schemes, Iterable) and not isinstance(schemes, str)
    schemes = list(schemes) if is_listed else [] if schemes is None else [schemes]
    alignment, trees = _load(alignment_source, tree_source, reading, next(iter(schemes), None))
    lineup = models_to_compare(wanted, priors, schemes, alignment)
    refuse_mixed(each for model in lineup.models for each in model.substitutions)
    return compare_models(
        lineup, trees, target_se=target_se, seed=seed, threads=threads, progress=progress
    )


def _load(
    alignment_source: Any, tree_source: Any, reading: dict[str, Any], scheme: Any
) -> tuple[Alignment, list[Topology] | None]:
    """The first scheme may say what kinds of data the alignment has."""
    if tree_source is not None:
        alignment, trees = load_inputs(alignment_source, tree_source, partition=scheme, **reading)
        return alignment, [tree.topology for tree in trees]
    for name, value in reading.items():
        if value and name not in {"data", "dots"}:
            raise InputError(f"{name} must be left out when no trees are given")
    data, dots = reading["data"], reading["dots"]
    return load_alignment(alignment_source, data=data, dots=dots, partition=scheme), None
