"""Fit the proposal to the trees that the chains have visited."""

from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.model.arrays import Floats
from treevidence.treespace.chain import simd
from treevidence.treespace.summary import fit_summary
from treevidence.treespace.workshop import Sweeps, Workshop

_FIRST_PASSES = 3  # the effects start far from their marks
_FIRST_TREES = 200
_MOST_SUMMARIES = 20_000


class Lesson(NamedTuple):
    """A proposal, and what the next one builds on."""

    proposal: "simd.Proposal"
    order: NDArray[np.intc]  # in which it adds the taxa
    trees: int  # that it has learned from
    summaries: Floats  # of the later ones


def first_lesson(shop: Workshop, trees: Sweeps, stop: Event) -> Lesson:
    rng = shop.rng(2)
    order = rng.permutation(shop.target.taxa).astype(np.intc)
    proposal = shop.build.Proposal(shop.target, order, shop.parsimony_share)
    trees = trees.rows(rng.permutation(len(trees.parents))[:_FIRST_TREES])
    for _ in range(_FIRST_PASSES):
        blank = Lesson(proposal, order, 0, np.empty((0, 1 + shop.target.sites.coordinates)))
        lesson = next_lesson(shop, blank, trees, rng, stop)
        proposal = lesson.proposal
    return lesson


def next_lesson(
    shop: Workshop, earlier: Lesson, trees: Sweeps, rng: np.random.Generator, stop: Event
) -> Lesson:
    parents, points, _ = trees.rows(rng.permutation(len(trees.parents)))
    total = earlier.trees + len(parents)
    proposal = shop.build.Proposal(shop.target, earlier.order, shop.parsimony_share)
    # A tree thus counts in proportion to the number of trees before it.
    proposal.follow(earlier.proposal, max(earlier.trees / total, 0.05))
    with shop.chain() as chain:
        log_scales = [
            proposal.learn(chain.growth, parents[chunk], points[chunk])
            for chunk in shop.chunks(len(parents), stop, shop.sweep_seconds / 2)
        ]
    summaries = np.column_stack([np.concatenate(log_scales), np.log(points[:, parents.shape[1] :])])
    kept = min(max(len(parents), total * 2 // 3), _MOST_SUMMARIES)
    summaries = np.vstack([earlier.summaries, summaries])[-kept:]
    proposal.summary = fit_summary(summaries, shop)
    return Lesson(proposal, earlier.order, total, summaries)
