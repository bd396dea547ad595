"""Choose among models of an alignment, on given trees or on a good one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from treevidence.comparison.ranking import Ranking
from treevidence.comparison.table import comparison_table, describe_doubts
from treevidence.data.alignment import Alignment
from treevidence.errors import EstimationError
from treevidence.formats.tables.tsv import Columns
from treevidence.models.parameters import layout_of
from treevidence.models.prior_notation import Priors
from treevidence.models.specification import Model
from treevidence.models.substitution import parse_substitution
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Budget
from treevidence.treesearch.good_tree import good_tree

if TYPE_CHECKING:
    import pandas as pd

RICH_MODEL = "GTR+G"  # under which a tree is found, if none is given

_TREE_SHARE = 0.35  # of the time
_MOST_QUICK_TAXA = 100  # since the time of a model grows faster than the square of the taxa


@dataclass(frozen=True)
class Comparison:
    alignment: Alignment
    columns: Columns  # a row for each model that was compared, best first
    models: list[Model]  # of those rows
    best: Model  # if time ran out before any row, the richest candidate
    tree: Topology | None  # the most probable under the best model, unless taxa were left out
    trees_given: int
    is_complete: bool  # false if time ran out
    doubts: list[str]

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.columns)


def compare_models(
    alignment: Alignment,
    models: Sequence[Model],
    trees: Sequence[Topology] | None = None,
    *,
    seed: int,
    threads: int,
    seconds: float = math.inf,
    quick: bool = False,
    target_se: float | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> Comparison:
    """Compare models that share their priors, on these trees or else on a good one.

    Unless the wall-clock `seconds` run out, the result depends on the seed alone. With `quick`,
    models that cannot be near the best are left out, only rivals of the best get CLIS, and
    of many taxa without a tree only a sample is used.
    """
    for model in models:
        layout_of(model)  # refuses a prior that does not suit the matrix
    done, taxa, notes = count(), len(alignment.taxa), []
    if quick and not trees and taxa > _MOST_QUICK_TAXA:
        alignment = _sample_of_taxa(alignment, seed)
        notes.append(
            f"To save time, the models were compared on {_MOST_QUICK_TAXA} of the {taxa:,} taxa. "
            "`treevidence compare` uses them all."
        )

    def on_job() -> None:
        if progress is not None:
            progress(next(done), None)

    on_job()
    is_late = Budget().alarm(seconds)
    if not (topologies := list(trees or [])):
        rich = Model(parse_substitution(RICH_MODEL), Priors(models[0].priors.branches))
        found_by = Budget().alarm(_TREE_SHARE * seconds)
        good = good_tree(alignment, rich, seed=seed, threads=threads, is_late=found_by)
        topologies = [good.topology]
    is_tree_cut = not trees and found_by()
    ranking = Ranking(alignment, topologies, target_se, quick, seed, threads, is_late, on_job)
    ranking.run(models)
    is_cut, ranked = is_late(), list(ranking.estimates())
    if not ranked and not is_cut:
        model, reason = next(iter(ranking.failures.items()))
        raise EstimationError(f"no model could be estimated. Under {model.name}, {reason}")
    tree = ranking.surveys[ranked[0]].topologies[0] if ranked else topologies[0]
    return Comparison(
        alignment,
        comparison_table(ranking),
        [*ranked, *ranking.failures],
        ranked[0] if ranked else max(models, key=lambda model: layout_of(model).size),
        tree if tree.tip_count == taxa else None,
        len(trees or []),
        not (is_cut or is_tree_cut),
        notes + describe_doubts(ranking, len(models), is_cut=is_cut),
    )


def _sample_of_taxa(alignment: Alignment, seed: int) -> Alignment:
    """At random, but copies of a sequence and those that are mostly missing come last."""
    states = alignment.states
    is_copy = np.ones(len(states), dtype=bool)
    is_copy[list({row.tobytes(): number for number, row in enumerate(states)}.values())] = False
    known = alignment.is_known().sum(axis=1)
    says_little = is_copy | (known < known.max() / 10)
    order = np.argsort(says_little + np.random.default_rng(seed).random(len(states)))
    rows = np.sort(order[:_MOST_QUICK_TAXA])
    return replace(alignment, taxa=tuple(alignment.taxa[row] for row in rows), states=states[rows])
