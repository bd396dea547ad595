"""Random topologies, and alignments evolved along them under JC69."""

import numpy as np
from numpy.typing import NDArray

from treevidence.model.alignment import Alignment
from treevidence.model.topology import Topology


def random_topology(tips: int, rng: np.random.Generator) -> Topology:
    """Draw uniformly, by attaching each tip to a random branch."""
    edges = [(0, tips), (1, tips), (2, tips)]
    for tip in range(3, tips):
        chosen, joint = rng.integers(len(edges)), tips + tip - 2
        one_end, other_end = edges[chosen]
        edges[chosen] = (one_end, joint)
        edges += [(other_end, joint), (tip, joint)]
    return Topology.from_edges(edges)


def simulate_alignment(
    topology: Topology, lengths: NDArray[np.float64], sites: int, rng: np.random.Generator
) -> Alignment:
    """Evolve sequences named t1, t2, ..., with numbers padded so that they sort in order."""
    tips, root = topology.tip_count, topology.branch_count
    bases = np.empty((root + 1, sites), dtype=np.uint8)
    bases[root] = rng.integers(4, size=sites)
    for node, parent in reversed(list(enumerate(topology.parents))):
        redrawn = rng.random(sites) < -np.expm1(-4 / 3 * lengths[node])
        bases[node] = np.where(redrawn, rng.integers(4, size=sites), bases[parent])
    taxa = tuple(f"t{tip + 1:0{len(str(tips))}}" for tip in range(tips))
    return Alignment(taxa, np.left_shift(1, bases[:tips]).astype(np.uint8))
