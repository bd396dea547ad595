"""Estimate the share of the posterior that lies on trees which a search does not report.

Those trees are of three kinds. The *visited* have known heights. The mass of the *rated*, which
are on the frontier, and that of the *unseen* are each estimated by importance sampling: the first
from their ratings, the second from the clades of the other two. A tree with a clade that the
search never met cannot be drawn, so the estimate tends to be low.
"""

import math
from collections.abc import Callable, Sequence
from threading import Event

import numpy as np

from treevidence.threads import map_in_threads
from treevidence.trees.probabilities import log_posterior, posterior
from treevidence.trees.topology import Topology
from treevidence.treesearch.clades import CladeDistribution
from treevidence.treesearch.exploration import Exploration, Scored
from treevidence.treesearch.moves import apply_move
from treevidence.treesearch.screen import fingerprint

_ROUNDS = 8
_RATED_A_ROUND = 16
_UNSEEN_A_ROUND = 64
_TRAINING_TREES = 2000
# The trees visited are the best ones, so their weights are flattened to reach beyond them.
_FLATTENING = 0.5

Draw = tuple[Topology, float]  # with the log of the number of times that a round expects it


def missing_mass(
    exploration: Exploration,
    kept: Sequence[Scored],
    rng: np.random.Generator,
    is_late: Callable[[], bool],
) -> float:
    """Sample for a fixed number of rounds or until it is late, but for at least one round."""
    top = kept[0].point.height
    visited, heights = zip(*exploration.visited.values(), strict=True)
    found = sum(math.exp(scored.point.height - top) for scored in kept)
    known = float(np.exp(np.array(heights) - top).sum())

    candidates = exploration.frontier.candidates()
    ratings = np.array([-candidate.depth for candidate in candidates])

    def topology_of(index: int) -> Topology:
        """Of the candidates, followed by the visited trees."""
        if index >= len(candidates):
            return visited[index - len(candidates)]
        _, _, parent, move = candidates[index]
        return apply_move(parent.topology, parent.lengths, move)[0]

    weights = posterior(_FLATTENING * np.concatenate([ratings, heights]))
    counts = rng.multinomial(_TRAINING_TREES, weights)
    clades = CladeDistribution((topology_of(int(i)), counts[i]) for i in np.flatnonzero(counts))

    def draw_rated() -> list[Draw]:
        if not candidates:
            return []
        log_shares = log_posterior(ratings)
        chosen = rng.choice(len(candidates), _RATED_A_ROUND, p=np.exp(log_shares))
        return [(topology_of(i), log_shares[i] + math.log(_RATED_A_ROUND)) for i in chosen]

    def draw_unseen() -> list[Draw]:
        return [
            (topology, log_share + math.log(_UNSEEN_A_ROUND))
            for topology, log_share in (clades.draw(rng) for _ in range(_UNSEEN_A_ROUND))
            if (label := fingerprint(topology)) not in exploration.visited
            and label not in exploration.frontier
        ]

    def weigh(draw: Draw, stop: Event) -> float:
        return float(np.exp(exploration.landscape.fit(draw[0]).height - top - draw[1]))

    sampled: list[float] = []
    while not sampled or (len(sampled) < _ROUNDS and not is_late()):
        sampled.append(
            sum(map_in_threads(weigh, draw_rated() + draw_unseen(), exploration.threads))
        )
    return max(1 - found / (known + float(np.mean(sampled))), 0.0)
