"""The most probable topologies, with their probabilities among all."""

import math
from contextlib import suppress
from functools import partial
from threading import Event

import numpy as np

from treevidence.mcmc.chain import simd
from treevidence.mcmc.context import RunContext, Stream
from treevidence.mcmc.diagnostics.convergence import Assessment
from treevidence.mcmc.diagnostics.standard_errors import squared_error
from treevidence.mcmc.ensemble import Ensemble
from treevidence.mcmc.history import BATCHES
from treevidence.mcmc.results import ProbableTree
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import OutOfTimeError

_MOST_TREES = 1000
_LEAST_TREES = 20
_LEAST_VISITS = 10
_ENOUGH_MASS = 0.9
_CANDIDATES = 100
_DRAWS = 1000


def probable_trees(ensemble: Ensemble, assessment: Assessment) -> list[ProbableTree]:
    """Those that the runs visited often. If that is too few, also the proposal's favourites.

    Where no tree comes twice, a count says nothing: the best may have a probability of 1e-50.
    """
    trees = _counted(ensemble, assessment.burn_in)
    is_few = len(trees) < _LEAST_TREES and sum(tree.probability for tree in trees) < _ENOUGH_MASS
    if is_few and ensemble.learned is not None:
        known = {tree.topology for tree in trees}
        weighed = _weighed(ensemble.context, ensemble.learned.proposal, assessment)
        trees += [tree for tree in weighed if tree.topology not in known]
    if not trees:
        draws = assessment.draws[0]
        best = Topology(draws.parents[draws.log_likelihoods.argmax()].tobytes())
        trees = [ProbableTree(best, 1 / assessment.splits.total, math.inf)]
    return sorted(trees, key=lambda tree: -tree.probability)


def _counted(ensemble: Ensemble, burn_in: float) -> list[ProbableTree]:
    runs = [history.parents.after(burn_in, BATCHES) for history in ensemble.histories]
    keys = np.array([simd.tree_keys(run) for run in runs])
    _, first, which, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    chosen = np.argsort(-counts, kind="stable")[:_MOST_TREES]
    batches = which.reshape(len(runs) * BATCHES, -1)
    visits = np.array([np.bincount(each, minlength=len(counts))[chosen] for each in batches])
    means = visits.reshape(len(runs), BATCHES, -1) / batches.shape[1]
    errors = np.sqrt(squared_error(means))
    # A run that lingers on a tree does not make it probable: others must have come there too.
    is_common = (counts[chosen] >= _LEAST_VISITS) & (np.count_nonzero(means, axis=(0, 1)) >= 4)
    trees = []
    for tree, error in zip(chosen[is_common], errors[is_common].tolist(), strict=True):
        run, row = divmod(int(first[tree]), keys.shape[1])
        topology = Topology(runs[run][row].tobytes())
        trees.append(ProbableTree(topology, int(counts[tree]) / keys.size, error))
    return trees


def _weighed(
    context: RunContext, proposal: "simd.Proposal", assessment: Assessment
) -> list[ProbableTree]:
    """A tree's probability is its marginal likelihood, by importance sampling, over the total."""
    greedy_share = max(0.5, 1 - 4 / context.target.taxa)
    log_total, total_error, _ = assessment.bridge
    candidates: dict[Topology, tuple[float, int]] = {}
    with context.chain() as chain:
        for stream in (
            context.rng(Stream.FAVOURITE_TREES).integers(2**63, size=_CANDIDATES).tolist()
        ):
            parents, log_probability, _ = chain.weigh_topology(proposal, stream, greedy_share, 0)
            topology = Topology.from_edges(np.column_stack([np.arange(len(parents)), parents]))
            splits = set(topology.splits())
            if all(each.holds(splits) for each in context.model.constraints):
                candidates[topology] = log_probability, stream
            if context.deadline.is_past():
                break
    if not candidates:
        return []
    ranked = sorted(candidates, key=candidates.__getitem__, reverse=True)[:_LEAST_TREES]
    found: list[ProbableTree | None] = [None] * len(ranked)
    draws = int(min(_DRAWS, max(50, 0.2 / context.costs.point)))

    def weigh(place: int, stop: Event) -> None:
        if stop.is_set() or context.deadline.is_past():
            raise OutOfTimeError
        with context.chain() as chain:
            *_, logs = chain.weigh_topology(
                proposal, candidates[ranked[place]][1], greedy_share, draws
            )
        weights = np.exp(logs - logs.max())
        probability = math.exp(min(logs.max() + math.log(weights.mean()) - log_total, 0))
        error = math.hypot(weights.std() / weights.mean() / math.sqrt(draws), total_error)
        found[place] = ProbableTree(ranked[place], probability, probability * error)

    if total_error < 1:
        with suppress(OutOfTimeError):
            context.run([partial(weigh, place) for place in range(len(ranked))])
    rough = ProbableTree(ranked[0], math.exp(candidates[ranked[0]][0]), math.inf)
    return [tree for tree in found if tree is not None] or [rough]
