"""Trees to start from: neighbour joining, and parsimony on resampled sites."""

import numpy as np

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment, informative_sites
from treevidence.data.patterns import jc69_patterns
from treevidence.trees.topology import Topology

_MOST_SITES = 4096  # a start needs no more
_MOST_DIFFERENT = 0.74  # at 3/4, the JC69 distance is infinite


def jc69_distances(alignment: Alignment) -> Floats:
    """From the sites at which both sequences have a definite base."""
    states, weights, alphabet = jc69_patterns(alignment)

    def both(holds: np.ndarray) -> Floats:
        return (holds * weights) @ holds.T

    compared = both(np.isin(states, alphabet.definite))
    equal = sum(both(states == code) for code in alphabet.definite)
    different = np.minimum(1 - equal / np.maximum(compared, 1), _MOST_DIFFERENT)
    return -0.75 * np.log1p(-4 / 3 * different)


def neighbour_joining(distances: Floats) -> Topology:
    tips = len(distances)
    distances = distances * (1 - np.eye(tips))
    nodes, edges = list(range(tips)), []
    for joint in range(tips, 2 * tips - 3):
        sums = distances.sum(axis=0)
        criterion = (len(nodes) - 2) * distances - sums - sums[:, None]
        np.fill_diagonal(criterion, np.inf)
        i, j = sorted(divmod(int(criterion.argmin()), len(nodes)))
        edges += [(nodes[i], joint), (nodes[j], joint)]
        distances[i] = distances[:, i] = (distances[i] + distances[j] - distances[i, j]) / 2
        distances[j] = distances[-1]
        distances[:, j] = distances[:, -1]
        distances = distances[:-1, :-1]
        nodes[i], nodes[j] = joint, nodes[-1]
        nodes.pop()
    return Topology.from_edges(edges + [(node, 2 * tips - 3) for node in nodes])


def random_parsimony(alignment: Alignment, rng: np.random.Generator) -> Topology:
    """Add the taxa in random order, each where it costs the fewest changes.

    The sites are a bootstrap sample, so that starts differ where the data leave doubt.
    """
    sequences, ones = _resampled(alignment, rng)

    def disjoint(a: int, b: int) -> int:
        shared = a & b
        shared |= shared >> 1
        return ones & ~(shared | shared >> 2)

    def fitch(a: int, b: int) -> int:
        return a & b | (a | b) & 15 * disjoint(a, b)

    tips = len(sequences)
    root, first, *others = rng.permutation(tips).tolist()
    below = dict(enumerate(sequences))
    parents = {first: root}
    children: dict[int, list[int]] = {root: [first]}
    for joint, tip in enumerate(others, tips):
        order = list(children[root])
        above = {order[0]: sequences[root]}
        for node in order:
            if node >= tips:
                left, right = children[node]
                above[left] = fitch(above[node], below[right])
                above[right] = fitch(above[node], below[left])
                order += left, right
        changes = [disjoint(fitch(above[n], below[n]), below[tip]).bit_count() for n in order]
        chosen = order[np.argmin(changes + rng.random(len(order)))]
        siblings = children[parents[chosen]]
        siblings[siblings.index(chosen)] = joint
        children[joint] = [chosen, tip]
        parents |= {joint: parents[chosen], chosen: joint, tip: joint}
        node = joint
        while node != root:
            below[node] = fitch(*(below[child] for child in children[node]))
            node = parents[node]
    return Topology.from_edges(list(parents.items()))


def _resampled(alignment: Alignment, rng: np.random.Generator) -> tuple[list[int], int]:
    """Each sequence as one integer with four bits a site, and each site's lowest bit."""
    states, weights, alphabet = jc69_patterns(alignment)
    informative = informative_sites(states, alphabet)
    if not informative.size:
        return [0] * len(states), 0
    total = weights[informative].sum()
    pairs = (min(int(total), _MOST_SITES) + 1) // 2
    low, high = rng.choice(informative, (2, pairs), p=weights[informative] / total)
    packed = states[:, low] | states[:, high] << 4
    return [int.from_bytes(row.tobytes()) for row in packed], int.from_bytes(b"\x11" * pairs)
