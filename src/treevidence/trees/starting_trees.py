"""Trees to start from: neighbour joining, and parsimony on resampled sites."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment, informative_sites, state_counts
from treevidence.data.patterns import jc69_patterns
from treevidence.data.recoding import as_bases
from treevidence.trees._parsimony import GrowingTree
from treevidence.trees.topology import Topology

_MOST_SITES = 4096  # a start needs no more
_MOST_JOINED = 500  # taxa, since neighbour joining takes cubic time: seconds at 1,000
_TAXA_AT_ONCE = 64  # between which Ctrl-C gets through
_MOST_DIFFERENT = 0.74  # at 3/4, the JC69 distance is infinite


def starting_trees(alignment: Alignment, rng: np.random.Generator) -> Iterator[Topology]:
    """The neighbour-joining tree, where that is quick, and then parsimony trees without end."""
    if len(alignment.taxa) <= _MOST_JOINED:
        yield neighbour_joining(jc69_distances(alignment))
    while True:
        yield random_parsimony(alignment, rng)


def jc69_distances(alignment: Alignment) -> Floats:
    """From the sites at which both sequences have a definite base."""
    states, weights, alphabet, _ = jc69_patterns(as_bases(alignment))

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
    sequences = _resampled(alignment, rng)
    order = rng.permutation(len(sequences)).astype(np.intc)
    tree = GrowingTree(sequences, *order[:2])
    for held in range(2, len(order), _TAXA_AT_ONCE):
        taxa = order[held : held + _TAXA_AT_ONCE]
        tree.add(taxa, rng.random(len(taxa) * (2 * held + len(taxa) - 4)))
    nodes = np.flatnonzero(tree.parents >= 0)
    return Topology.from_edges(np.column_stack([nodes, tree.parents[nodes]]))


def _resampled(alignment: Alignment, rng: np.random.Generator) -> NDArray[np.uint64]:
    """For each sequence and block of 64 sites, a word for each base: where it is allowed."""
    states, weights, alphabet, _ = jc69_patterns(as_bases(alignment))
    sites = informative_sites(state_counts(states, alphabet))
    if sites.size:
        total = weights[sites].sum()
        count = min(int(total), _MOST_SITES)
        sites = rng.choice(sites, count + count % 2, p=weights[sites] / total)
    blocks = np.full((len(states), len(sites) // 64 + 1, 1, 64), 0b1111, dtype=np.uint8)
    blocks.reshape(len(states), -1)[:, : len(sites)] = states[:, sites]
    bases = np.array([[1], [2], [4], [8]], dtype=np.uint8)
    return np.packbits(blocks & bases, axis=-1).view(np.uint64).reshape(len(states), -1)
