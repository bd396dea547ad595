"""Fit the proposal to the trees that the chains have visited."""

from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.model.arrays import Floats
from treevidence.treespace.chain import simd
from treevidence.treespace.workshop import Sweeps, Workshop

_FIRST_PASSES = 3
_LOOSENING = 1.3
_ORDERING_TREES = 64


class Lesson(NamedTuple):
    """A proposal, and what the next one builds on."""

    proposal: "simd.Proposal"
    order: NDArray[np.intc]
    summaries: Floats  # of the latest trees; see `Proposal`


def first_lesson(shop: Workshop, trees: Sweeps, stop: Event) -> Lesson:
    rng = shop.rng(2)
    order = steadiest_first(
        trees.parents[rng.permutation(len(trees.parents))[:_ORDERING_TREES]], rng
    )
    blank = simd.Proposal(shop.target, order, shop.parsimony_share)
    lesson = Lesson(blank, order, np.empty((0, 1 + shop.target.sites.coordinates)))
    for _ in range(_FIRST_PASSES):
        lesson = lesson._replace(summaries=lesson.summaries[:0])
        lesson = next_lesson(shop, lesson, trees, rng, stop, loosening=10)
    return lesson


def next_lesson(
    shop: Workshop,
    earlier: Lesson,
    trees: Sweeps,
    rng: np.random.Generator,
    stop: Event,
    loosening: float | None = None,
) -> Lesson:
    proposal = simd.Proposal(shop.target, earlier.order, shop.parsimony_share)
    proposal.follow(earlier.proposal, loosening or _LOOSENING)
    parents, points, _ = trees.rows(rng.permutation(len(trees.parents)))
    with shop.chain() as chain:
        log_scales = [
            proposal.learn(chain.growth, parents[chunk], points[chunk])
            for chunk in shop.chunks(len(parents), stop, shop.sweep_seconds / 2)
        ]
    summaries = np.column_stack([np.concatenate(log_scales), np.log(points[:, parents.shape[1] :])])
    size = summaries.shape[1]
    summaries = np.vstack([earlier.summaries, summaries])[-max(len(summaries), 300 * size) :]
    # A covariance from few points is drawn towards its diagonal.
    covariance = np.atleast_2d(np.cov(summaries.T))
    share = size / (size + len(summaries) / 10)
    covariance = (1 - share) * covariance + np.diag(share * np.diag(covariance) + 1e-10)
    freedom = 10.0 + size
    factor = np.linalg.cholesky(covariance * (freedom - 1) / freedom)
    proposal.set_summary(summaries.mean(axis=0), factor, freedom)
    return Lesson(proposal, earlier.order, summaries)


def steadiest_first(parents: NDArray[np.intc], rng: np.random.Generator) -> NDArray[np.intc]:
    """An order of the taxa that puts last those that wander among the given trees.

    A wanderer changes every clade that it passes, and so would hide them from all taxa after it.
    The measure is how many fewer distinct splits the trees have without the taxon.
    """
    tips = (parents.shape[1] + 3) // 2
    keys = simd.clade_keys(parents)
    everyone = np.bitwise_xor.reduce(keys[0, :tips])
    distinct, first = np.unique(keys, return_index=True)
    below = np.zeros((len(parents), 2 * tips - 2, (tips + 7) // 8), np.uint8)
    below[:, :tips] = np.packbits(np.eye(tips, dtype=bool), axis=1)
    for node in range(parents.shape[1]):
        below[np.arange(len(parents)), parents[:, node]] |= below[:, node]
    members = np.unpackbits(below[:, :-1].reshape(keys.size, -1)[first], axis=1).astype(bool)
    counts = []
    for tip, key in enumerate(keys[0, :tips]):
        without = np.where(members[:, tip], distinct ^ key, distinct)
        counts.append(
            np.count_nonzero(np.diff(np.sort(np.minimum(without, without ^ everyone ^ key))))
        )
    return np.lexsort((rng.random(tips), np.negative(counts))).astype(np.intc)
