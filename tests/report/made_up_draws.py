"""Draws of trees that wander from one random tree, in place of a sampler's."""

from collections import Counter

import numpy as np

from treevidence.model.simulate import random_topology
from treevidence.model.topology import Topology
from treevidence.report.consensus import majority_rule

AWKWARD = ["<b>A&B</b>", "$x$", r"$\frac{a$", "O'Hara", "a(b):c", "</svg><script>", "{{ 7*7 }}"]
AWKWARD += ["A/duck-7|é", "001", "semi;colon", "com,ma", 'a"b=c', "[x]", "--><!--", "Pan paniscus"]
_GENERA = ["Anolis", "Sceloporus", "Macaca", "Drosophila", "Lemur", "Mus"]


def species(tips):
    return [f"{_GENERA[tip % 6]}_sp_MVZ{tip:03}" for tip in range(tips)]


def made_up_draws(tips, count=40, seed=0):
    """Short branches are often exchanged for a rival, and long ones never."""
    rng = np.random.default_rng(seed)
    tree = random_topology(tips, rng)
    typical = rng.gamma(0.6, 0.05, tree.branch_count) + 1e-4
    by_split = dict(zip(tree.splits(), typical[tips:], strict=True))
    doubt = 0.75 * np.exp(-typical / 0.012) * (typical < 0.03)
    topologies, lengths = [], []
    for _ in range(count):
        parents = tree.parents.copy()
        for node in np.flatnonzero(rng.random(len(typical)) < doubt):
            if node >= tips:
                child = rng.choice(np.flatnonzero(parents == node))
                sister = next(x for x in np.flatnonzero(parents == parents[node]) if x != node)
                parents[child], parents[sister] = parents[node], node
        topologies.append(Topology.from_edges(list(enumerate(parents))))
        means = [*typical[:tips], *(by_split.get(s, 0.002) for s in topologies[-1].splits())]
        lengths.append(means * rng.gamma(20, 1 / 20, len(means)))
    return topologies, np.array(lengths)


def frequencies(topologies):
    counts = Counter(split for topology in topologies for split in topology.splits())
    return {split: count / len(topologies) for split, count in counts.most_common()}


def made_up_consensus(taxa, count=20, seed=0):
    topologies, lengths = made_up_draws(len(taxa), count, seed)
    return majority_rule(taxa, frequencies(topologies), topologies, lengths)
