"""Choose among models of an alignment, on given trees or on a good one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from treevidence.comparison.evidence import parameter_count
from treevidence.comparison.lineup import Choice, Entry, Lineup
from treevidence.comparison.ranking import Ranking
from treevidence.comparison.screening import screen_matrices
from treevidence.comparison.table import comparison_table, describe_doubts
from treevidence.data.alignment import Alignment
from treevidence.errors import EstimationError
from treevidence.formats.tables.tsv import Columns
from treevidence.models.parameters import layout_of
from treevidence.models.specification import Model
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Budget
from treevidence.treesearch.good_tree import good_tree
from treevidence.treesearch.landscape import likelihood_size

if TYPE_CHECKING:
    import pandas as pd

_TREE_SHARE = 0.35  # of the time
# A quick comparison keeps a likelihood's size times the gradients of a model's fit below this.
_MOST_QUICK_WORK = 7e8
_GRADIENTS_BESIDE_THE_HESSIAN = 300
_FEWEST_TAXA, _MOST_TAXA = 30, 300


@dataclass(frozen=True)
class Comparison:
    alignment: Alignment
    columns: Columns  # a row for each model that was compared, best first
    models: list[Model]  # of those rows
    best: Model  # if time ran out before any row, a rich candidate
    tree: Topology | None  # the most probable under the best model, unless taxa were left out
    trees_given: int
    is_complete: bool  # false if time ran out
    doubts: list[str]
    found_under: str  # the model under which a tree is found, if none is given

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.columns)


def compare_models(
    lineup: Lineup,
    trees: Sequence[Topology] | None = None,
    *,
    seed: int,
    threads: int,
    seconds: float = math.inf,
    quick: bool = False,
    target_se: float | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> Comparison:
    """Compare the models, on these trees or else on a good one.

    Unless the wall-clock `seconds` run out, the result depends on the seed alone. With `quick`,
    models that cannot be near the best are left out, only rivals of the best get CLIS, each
    step's work is limited, and of a large alignment without a tree only some taxa are used.
    """
    whole, done, taxa, notes = lineup, count(), len(lineup.alignment.taxa), []
    if quick and not trees and (lineup := _affordable(whole, seed)) is not whole:
        kept = len(lineup.alignment.taxa)
        notes.append(
            f"To save time, the models were compared on {kept} of the {taxa:,} taxa. "
            "`treevidence compare` uses them all."
        )

    def on_job() -> None:
        if progress is not None:
            progress(next(done), None)

    on_job()
    alignment, rich, is_late = lineup.alignment, lineup.rich_model(), Budget().alarm(seconds)
    if not (topologies := list(trees or [])):
        found_by = Budget().alarm(_TREE_SHARE * seconds)
        good = good_tree(alignment, rich, seed=seed, threads=threads, is_late=found_by, quick=quick)
        topologies = [good.topology]
    is_tree_cut = not trees and found_by()
    choice = lineup.first.choice
    if lineup.screens_matrices and len(lineup.open_sites("protein")):
        proteins = screen_matrices(
            lineup, topologies[0], quick=quick, threads=threads, is_late=is_late, on_job=on_job
        )
        left_out = {each.matrix for each in lineup.options["protein"]} - {
            p.matrix for p in proteins
        }
        if left_out and not quick:
            notes.append(
                f"To save time, {len(left_out)} protein matrices were left out, since a first fit "
                "put them far behind. Name them to have their numbers."
            )
        lineup = replace(lineup, options={**lineup.options, "protein": proteins})
        choice = {**choice, "protein": proteins[0]}
    ranking = Ranking(alignment, topologies, target_se, quick, seed, threads, is_late, on_job)
    entries = _take_turns(ranking, lineup, choice)
    ranking.refine()
    is_cut, ranked = is_late(), list(ranking.estimates())
    if not ranked and not is_cut:
        model, reason = next(iter(ranking.failures.items()))
        raise EstimationError(f"no model could be estimated. Under {model.name}, {reason}")
    tree = ranking.surveys[ranked[0]].topologies[0] if ranked else topologies[0]
    # Free frequencies of amino acids are too costly to be taken unseen.
    unseen = [m for m, one in entries.items() if one.choice.get("protein") == choice.get("protein")]

    def on_all_taxa(model: Model) -> Model:
        return whole.model(
            Entry(entries[model].frame, {**whole.first.choice, **entries[model].choice})
        )

    return Comparison(
        alignment,
        comparison_table(ranking),
        list(map(on_all_taxa, [*ranked, *ranking.failures])),
        on_all_taxa(ranked[0] if ranked else _richest(unseen)),
        tree if tree.tip_count == taxa else None,
        len(trees or []),
        not (is_cut or is_tree_cut),
        notes + describe_doubts(ranking, len(entries), is_cut=is_cut),
        rich.name,
    )


def _take_turns(ranking: Ranking, lineup: Lineup, choice: Choice) -> dict[Model, Entry]:
    """Add each kind's models to the ranking, beside the best so far of the other kinds."""
    entries: dict[Model, Entry] = {}
    for kind in lineup.options:
        turn = {m: entry for m, entry in lineup.turn(kind, choice).items() if m not in entries}
        entries |= turn
        ranking.add(list(turn))
        choice = next((entries[best].choice for best in ranking.estimates()), choice)
    return entries


def _affordable(lineup: Lineup, seed: int) -> Lineup:
    """On a sample of the taxa, if there are too many. Characters may be constant among those."""
    kept = _affordable_taxa(lineup.alignment, lineup.models)
    if kept >= len(lineup.alignment.taxa):
        return lineup
    sample = replace(lineup, alignment=_sample_of_taxa(lineup.alignment, kept, seed))
    sites = sample.observable_sites()
    return sample.of_sites(sites) if len(sites) else lineup


def _affordable_taxa(alignment: Alignment, models: Sequence[Model]) -> int:
    richest, taxa = _richest(models), len(alignment.taxa)
    size_a_taxon = likelihood_size(alignment, richest) / taxa
    for kept in range(min(taxa, _MOST_TAXA), _FEWEST_TAXA, -1):
        gradients = parameter_count(richest, kept) + _GRADIENTS_BESIDE_THE_HESSIAN
        if kept * size_a_taxon * gradients <= _MOST_QUICK_WORK:
            return kept
    return _FEWEST_TAXA


def _richest(models: Sequence[Model]) -> Model:
    return max(models, key=lambda model: layout_of(model).size)


def _sample_of_taxa(alignment: Alignment, kept: int, seed: int) -> Alignment:
    """At random, but copies of a sequence and those that are mostly missing come last."""
    states = alignment.states
    is_copy = np.ones(len(states), dtype=bool)
    is_copy[list({row.tobytes(): number for number, row in enumerate(states)}.values())] = False
    known = alignment.is_known().sum(axis=1)
    says_little = is_copy | (known < known.max() / 10)
    order = np.argsort(says_little + np.random.default_rng(seed).random(len(states)))
    rows = np.sort(order[:kept])
    return replace(alignment, taxa=tuple(alignment.taxa[row] for row in rows), states=states[rows])
