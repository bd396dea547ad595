"""Fit the proposal to the trees that the chains have visited."""

from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.mcmc.chain import simd
from treevidence.mcmc.context import RunContext, Stream, Sweeps
from treevidence.mcmc.proposal.scale_fit import fit_scales

_FIRST_PASSES = 3  # the effects start far from their marks
_FIRST_TREES = 200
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
    trees = trees.rows(rng.permutation(len(trees.parents))[:_FIRST_TREES])
    for _ in range(_FIRST_PASSES):
        blank = Learned(proposal, order, 0, np.empty((0, 1 + context.target.sites.coordinates)))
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
            for chunk in context.chunks(len(parents), stop, context.sweep_seconds / 2)
        ]
    scales = np.column_stack([np.concatenate(log_scales), np.log(points[:, parents.shape[1] :])])
    kept = min(max(len(parents), total * 2 // 3), _MOST_SCALES)
    scales = np.vstack([earlier.scales, scales])[-kept:]
    proposal.scales = fit_scales(scales, context)
    return Learned(proposal, earlier.order, total, scales)
