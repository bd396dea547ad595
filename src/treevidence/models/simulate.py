"""Random topologies, and alignments evolved along them."""

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.models.parameters import SubsetProcess, layout_of
from treevidence.models.specification import Model
from treevidence.trees.topology import Topology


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
    """Evolve sequences under JC69."""
    tips, root = topology.tip_count, topology.branch_count
    bases = np.empty((root + 1, sites), dtype=np.uint8)
    bases[root] = rng.integers(4, size=sites)
    for node, parent in reversed(list(enumerate(topology.parents))):
        redrawn = rng.random(sites) < -np.expm1(-4 / 3 * lengths[node])
        bases[node] = np.where(redrawn, rng.integers(4, size=sites), bases[parent])
    return _named(bases[:tips])


def simulate_under(
    model: Model,
    topology: Topology,
    point: NDArray[np.float64],
    sites: int,
    rng: np.random.Generator,
) -> Alignment:
    """`point` holds the branch lengths and then the model's coordinates, as a prior's draw does."""
    lengths, coordinates = np.split(point, [topology.branch_count])
    subsets = model.subset_sites
    bases = np.empty((topology.tip_count, sites), dtype=np.uint8)
    processes = layout_of(model).processes(coordinates)
    for columns, process in zip(subsets or [tuple(range(sites))], processes, strict=True):
        bases[:, list(columns)] = _evolve(process, topology, lengths, len(columns), rng)
    return _named(bases)


def _evolve(
    process: SubsetProcess,
    topology: Topology,
    lengths: NDArray[np.float64],
    sites: int,
    rng: np.random.Generator,
) -> NDArray[np.uint8]:
    rates = rng.choice(process.category_rates, sites) * (rng.random(sites) >= process.pinvar)
    bases = np.empty((topology.branch_count + 1, sites), dtype=np.uint8)
    bases[-1] = rng.choice(4, sites, p=process.frequencies)
    for node, parent in reversed(list(enumerate(topology.parents))):
        decays = np.exp(np.outer(rates * lengths[node], process.eigenvalues))
        chances = (process.right[bases[parent]] * decays) @ process.left
        bases[node] = (rng.random((sites, 1)) > chances.cumsum(axis=1)[:, :3]).sum(axis=1)
    return bases[: topology.tip_count]


def _named(bases: NDArray[np.uint8]) -> Alignment:
    """As t1, t2, ..., with numbers padded so that they sort in order."""
    taxa = tuple(f"t{tip + 1:0{len(str(len(bases)))}}" for tip in range(len(bases)))
    return Alignment(taxa, np.take(DNA.definite, bases).astype(np.uint8))
