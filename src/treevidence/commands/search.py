"""One run of `search`, from the user's inputs to its table. The workflow runs it too."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from treevidence.commands.model_options import complete_model
from treevidence.data.alignment import Alignment
from treevidence.errors import InputError, TreevidenceWarning
from treevidence.formats.inputs import check_choices, load_alignment, load_inputs
from treevidence.formats.shared_taxa import PRUNE_HINT
from treevidence.likelihood.kernels import kernel_for
from treevidence.marginal.runner import describe_warnings
from treevidence.report.tables.estimates import Results
from treevidence.report.tables.result_table import result_table
from treevidence.settings import Settings, require_count
from treevidence.trees.input_tree import Tree
from treevidence.trees.topology import Topology
from treevidence.trees.topology_count import log_topology_count
from treevidence.treesearch.budget import Budget, Ending
from treevidence.treesearch.exploration import Exploration
from treevidence.treesearch.good_tree import GoodTree, good_tree
from treevidence.treesearch.landscape import Landscape
from treevidence.treesearch.missing import missing_mass
from treevidence.treesearch.refinement import Refinement
from treevidence.wording import first_few

# The share of the time by which exploring, CL, CLIS and the missing mass must each end. The rest
# is for the table. Under JC69, CL is a part of exploring.
_STAGES = (0.6, 0.8, 0.93, 0.96)
_FAST_STAGES = (0.85, 0.85, 0.94, 0.96)
_FIRST_TREE = 0.4
_MUCH_MISSING = 0.05
_NAMES_LISTED = 6
_MUCH_LONGER = 30  # the ratio of the tree's lengths at two peaks

_PARTIAL = {
    Ending.SECONDS: "time ran out. Allow more seconds, or use `infer`",
    Ending.MAX_TREES: "the limit on trees was reached. Allow more trees, or use `infer`",
    Ending.INTERRUPTED: "the search was interrupted",
}


class Findings(NamedTuple):
    results: Results
    ending: Ending
    log_evidence: float  # of the trees found, under the uniform prior on all topologies
    missing_mass: float
    doubts: list[str]


def analyse_alignment(
    alignment_source: Any,
    start_source: Any,
    settings: Settings,
    budget: Budget,
    *,
    partition: Any = None,
    data: str | None = None,
    dots: str | None = None,
    polytomies: str | None = None,
    seed: int,
    threads: int,
    watch: Callable[[Exploration], None] = lambda _: None,
) -> Findings:
    """`watch` is called once the inputs are read, and then after each batch of trees."""
    require_count("seed", seed, 0)
    require_count("threads", threads, 1)
    alignment, starts = _load(alignment_source, start_source, partition, data, dots, polytomies)
    alignment, model = complete_model(settings.model, partition, alignment)
    settings = replace(settings, model=model)
    _warn_of_identical_sequences(alignment)
    is_fast, good = kernel_for(model).is_fast, None
    explored_by, expanded_by, sampled_by, measured_by = (
        budget.alarm(share * budget.time_limit) for share in (_FAST_STAGES if is_fast else _STAGES)
    )
    if is_fast and model.prior_mean:
        landscape = Landscape(alignment, model)
    else:
        is_late = budget.alarm(_FIRST_TREE * budget.time_limit)
        good = good_tree(alignment, model, seed=seed, threads=threads, is_late=is_late)
        landscape = Landscape(alignment, model, good.point, leaps=True, is_late=explored_by)
        starts.insert(0, good.topology)
    exploration = Exploration(landscape, budget.tree_limit, threads, explored_by)
    start_rng, missing_rng = np.random.default_rng(seed).spawn(2)
    refinement = None
    try:
        watch(exploration)
        ending = exploration.run(starts, start_rng, lambda: watch(exploration))
        refinement = Refinement(landscape, exploration.kept(), threads)
        refinement.expand(expanded_by)
        refinement.sample(settings, seed, sampled_by)
        missing = missing_mass(exploration, refinement.kept, missing_rng, measured_by)
    except KeyboardInterrupt:
        ending = Ending.INTERRUPTED
        refinement = refinement or Refinement(landscape, exploration.kept(), threads)
        if not refinement.kept:
            raise
        if not refinement.errors:
            refinement.expand(budget.alarm(1))
        missing = missing_mass(exploration, refinement.kept, missing_rng, budget.alarm(1))

    kept = refinement.kept
    ranked = sorted(refinement.rows(), key=lambda row: -row.log_marginal)
    topologies = {rank: kept[row.tree - 1].point.topology for rank, row in enumerate(ranked, 1)}
    rows = [row._replace(tree=rank) for rank, row in enumerate(ranked, 1)]
    trees = [Tree(rank, f"tree_{rank}", topology) for rank, topology in topologies.items()]
    table = result_table(rows, trees, alignment.taxa, model.name)
    results = Results(table, topologies, alignment.taxa, model.describe())
    total = float(np.logaddexp.reduce([row.log_marginal for row in rows]))
    log_evidence = total - log_topology_count(len(alignment.taxa))
    doubts = describe_warnings(rows) + _describe_gaps(ending, missing)
    if good is not None and math.log(len(rows) + 0.5) < log_topology_count(len(alignment.taxa)):
        doubts += _describe_longer_peak(good)
    return Findings(results, ending, log_evidence, missing, doubts)


def _load(
    alignment_source: Any,
    start_source: Any,
    partition: Any,
    data: str | None,
    dots: str | None,
    polytomies: str | None,
) -> tuple[Alignment, list[Topology]]:
    if start_source is None:
        check_choices(dots, polytomies)
        return load_alignment(alignment_source, partition=partition, data=data, dots=dots), []
    try:
        alignment, trees = load_inputs(
            alignment_source,
            start_source,
            partition=partition,
            data=data,
            dots=dots,
            polytomies=polytomies,
        )
    except InputError as error:  # the search has no such option
        raise InputError(str(error).replace(PRUNE_HINT, "")) from None
    trees.sort(key=lambda tree: -(tree.reference or 0))
    return alignment, [tree.topology for tree in trees]


def _warn_of_identical_sequences(alignment: Alignment) -> None:
    names = defaultdict(list)
    for name, states in zip(alignment.taxa, alignment.states, strict=True):
        names[states.tobytes()].append(name)
    copies = [f"{name} = {first}" for first, *others in names.values() for name in others]
    if copies:
        listed = first_few(copies, _NAMES_LISTED)
        message = (
            f"Some sequences are identical: {listed}. Trees that only exchange them are equally "
            "probable, and each counts against the budget. Keep one of each for a faster search."
        )
        warnings.warn(message, TreevidenceWarning, stacklevel=4)


def _describe_longer_peak(good: GoodTree) -> list[str]:
    """Trees are scored at one peak. A far longer tree tells them apart much less well."""
    branches = good.topology.branch_count
    length = good.point[:branches].sum()
    if all(rival[:branches].sum() < _MUCH_LONGER * length for rival in good.rivals):
        return []
    return [
        "The result may overstate support, and more may be missing than it says: the few changes "
        "also fit a long tree on which most sites never change. Use `infer`."
    ]


def _describe_gaps(ending: Ending, missing: float) -> list[str]:
    if ending in _PARTIAL:
        return [f"The result is partial and may overstate support: {_PARTIAL[ending]}."]
    if missing > _MUCH_MISSING:
        return [
            f"The result is partial: about {missing:.0%} of the posterior is spread over trees "
            "that are each too improbable to list. Use `infer`."
        ]
    return []
