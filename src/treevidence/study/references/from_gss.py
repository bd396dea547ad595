"""A reference under any model: the best trees of a search, weighed by a long run of GSS."""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from treevidence.commands.search import analyse_alignment
from treevidence.data.alignment import Alignment
from treevidence.marginal.estimators.table import METHODS
from treevidence.marginal.runner import describe_warnings, estimate_rows
from treevidence.models.specification import Model
from treevidence.settings import Settings
from treevidence.study import store
from treevidence.study.costs import GSS_REFERENCE_LENGTH
from treevidence.study.layout import Study
from treevidence.study.prepare import model_of, prepared_model, read_alignment, write_credible_set
from treevidence.trees.input_tree import Tree
from treevidence.trees.probabilities import posterior
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Budget, Ending

# A search that kept only the trees wanted would stop before it had met the best of them.
_LEAST_SEARCHED = 2000
# Fixed, so that a new seed of the study keeps the reference. No study has a replicate 0, so no
# estimate shares the reference's random stream.
_SEED, _REPLICATE = 1_000_003, 0


def find_trees(study: Study, dataset: str) -> None:
    alignment, model = model_of(study, dataset, read_alignment(study, dataset))
    budget = Budget(max_trees=max(_LEAST_SEARCHED, 2 * study.top))
    bare = replace(alignment, declarations=None)  # model_of has spoken of them
    findings = analyse_alignment(bare, None, Settings(model), budget, seed=_SEED, threads=1)
    if findings.ending is Ending.INTERRUPTED:
        raise KeyboardInterrupt
    best = list(findings.results.topologies.values())[: study.top]
    if len(best) < study.top:
        best = _widened(alignment, model, best, study.top)
    store.write_prepared(study.found_trees(dataset), alignment, _numbered(best), model)


def _widened(
    alignment: Alignment, model: Model, found: list[Topology], count: int
) -> list[Topology]:
    """The search lists no tree far below the best. Go on from its trees, best first, by CL."""
    scores: dict[Topology, float] = {}
    expanded: set[Topology] = set()
    new = found
    while True:
        rows = estimate_rows(alignment, _numbered(new), [METHODS["CL"]], Settings(model))
        scores |= {topology: row.log_marginal for topology, row in zip(new, rows, strict=True)}
        best = sorted(scores, key=lambda topology: -scores[topology])[:count]
        waiting = next((topology for topology in best if topology not in expanded), None)
        if waiting is None:
            return best
        expanded.add(waiting)
        new = [topology for topology in _interchanges(waiting) if topology not in scores]


def _interchanges(topology: Topology) -> Iterator[Topology]:
    """The trees one nearest-neighbour interchange away."""
    parents, nodes = topology.parents, np.arange(topology.branch_count)
    for node in nodes[topology.tip_count :]:
        sibling = nodes[(parents == parents[node]) & (nodes != node)][-1]
        for child in nodes[parents == node]:
            swapped = parents.copy()
            swapped[[child, sibling]] = parents[[sibling, child]]
            yield Topology.from_edges(np.column_stack([nodes, swapped]))


def _numbered(topologies: list[Topology]) -> list[Tree]:
    return [Tree(rank, f"tree_{rank}", topology) for rank, topology in enumerate(topologies, 1)]


def run_long_gss(study: Study, dataset: str, part: str) -> None:
    found, parts, index = study.found_trees(dataset), study.gss_parts(dataset), int(part) - 1
    alignment, trees = store.read_prepared(found)
    model = prepared_model(study, dataset, found)
    settings = Settings(model, chain_draws=GSS_REFERENCE_LENGTH * Settings.chain_draws)
    share = trees[index :: len(parts)]
    rows = estimate_rows(
        alignment, share, [METHODS["GSS"]], settings, replicates=[_REPLICATE], seed=_SEED
    )
    store.write_estimates(parts[index], rows, [])


def weigh_trees(study: Study, dataset: str) -> None:
    alignment, trees = store.read_prepared(study.found_trees(dataset))
    rows = [row for path in study.gss_parts(dataset) for row in store.read_estimates(path)[0]]
    rows.sort(key=lambda row: -row.log_marginal)
    shares = posterior([row.log_marginal for row in rows])
    ranked = [
        trees[row.tree - 1]._replace(reference=share)
        for row, share in zip(rows, shares.tolist(), strict=True)
    ]
    write_credible_set(study.credible_set(dataset), ranked, alignment.taxa)
    error = max(row.std_error for row in rows)
    summary = f"{len(rows)} trees in the reference; the largest standard error is {error:.2g}"
    print(f"dataset {dataset}: {summary}", file=sys.stderr)
    for sentence in describe_warnings(row._replace(tree=rank) for rank, row in enumerate(rows, 1)):
        print(f"warning: in the reference of {dataset}, {sentence}", file=sys.stderr)
