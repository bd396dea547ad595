"""Fit the proposal to the trees that the chains have visited."""

from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.mcmc.chain import simd
from treevidence.mcmc.context import RunContext, Stream, Sweeps
from treevidence.mcmc.proposal.parameter_groups import logs_of
from treevidence.mcmc.proposal.scale_fit import fit_groups

_FIRST_PASSES = 3  # the effects start far from their marks
_FIRST_TREES = 200
_FIRST_SECONDS = 2.0
_MOST_SCALES = 20_000


class Learned(NamedTuple):
    """A proposal, and what the next one builds on."""

    proposal: "simd.Proposal"
    order: NDArray[np.intc]  # in which it adds the taxa
    trees: int  # that it has learned from
    scales: Floats  # of the later ones


def learn_first(context: RunContext, trees: Sweeps, stop: Event) -> Learned:
    rng = context.rng(Stream.FIRST_LEARNING)
    order = rng.permutation(context.target.taxa).astype(np.intc)
    proposal = context.build.Proposal(context.target, order, context.parsimony_share)
    count = int(min(_FIRST_TREES, max(8, _FIRST_SECONDS / _FIRST_PASSES / context.costs.draw)))
    trees = trees.rows(rng.permutation(len(trees.parents))[:count])
    for _ in range(_FIRST_PASSES):
        blank = Learned(proposal, order, 0, logs_of(context.model, trees.points[:0]))
        learned = learn_more(context, blank, trees, rng, stop)
        proposal = learned.proposal
    return learned


def learn_more(
    context: RunContext, earlier: Learned, trees: Sweeps, rng: np.random.Generator, stop: Event
) -> Learned:
    parents, points, _ = trees.rows(rng.permutation(len(trees.parents)))
    total = earlier.trees + len(parents)
    proposal = context.build.Proposal(context.target, earlier.order, context.parsimony_share)
    # A tree thus counts in proportion to the number of trees before it.
    proposal.follow(earlier.proposal, max(earlier.trees / total, 0.05))
    with context.chain() as chain:
        log_scales = [
            proposal.learn(chain.growth, parents[chunk], points[chunk])
            for chunk in context.chunks(len(parents), stop, context.costs.draw)
        ]
    scales = logs_of(context.model, points, np.exp(np.concatenate(log_scales)))
    kept = min(max(len(parents), total * 2 // 3), _MOST_SCALES)
    scales = np.vstack([earlier.scales, scales])[-kept:]
    proposal.scales = fit_groups(context.model, scales, context.build)
    return Learned(proposal, earlier.order, total, scales)
