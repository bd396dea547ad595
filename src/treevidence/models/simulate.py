"""Random topologies, and alignments evolved along them."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.models.gamma_rates import LEAST_LOG_SHAPE, MOST_LOG_SHAPE, log_category_rates
from treevidence.models.parameters import SubsetValues, layout_of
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
    parts = zip(layout_of(model).values(coordinates), model.substitutions, strict=True)
    for columns, (values, substitution) in zip(subsets or [range(sites)], parts, strict=True):
        evolved = _evolve(values, substitution.categories, topology, lengths, len(columns), rng)
        bases[:, list(columns)] = evolved
    return _named(bases)


def _evolve(
    values: SubsetValues,
    categories: int,
    topology: Topology,
    lengths: NDArray[np.float64],
    sites: int,
    rng: np.random.Generator,
) -> NDArray[np.uint8]:
    rates = np.full(categories, values.multiplier / (1 - values.pinvar))
    if categories > 1:
        shape = np.clip(values.shape, np.exp(LEAST_LOG_SHAPE), np.exp(MOST_LOG_SHAPE))
        rates *= np.exp(log_category_rates(np.asarray(shape), categories))
    # Invariant sites are in a first category, of rate 0.
    category = (1 + rng.choice(categories, sites)) * (rng.random(sites) >= values.pinvar)
    matrices = np.append(0, rates)[:, None, None] * _rate_matrix(values)
    bases = np.empty((topology.branch_count + 1, sites), dtype=np.uint8)
    bases[-1] = rng.choice(4, sites, p=values.frequencies)
    for node, parent in reversed(list(enumerate(topology.parents))):
        chances = expm(matrices * lengths[node])[category, bases[parent]]
        bases[node] = (rng.random((sites, 1)) > chances.cumsum(axis=1)[:, :3]).sum(axis=1)
    return bases[: topology.tip_count]


def _rate_matrix(values: SubsetValues) -> NDArray[np.float64]:
    """Of one substitution a site in unit time."""
    exchange = np.zeros((4, 4))
    exchange[np.triu_indices(4, 1)] = values.rates
    flows = (exchange + exchange.T) * values.frequencies
    leaving = flows.sum(axis=1)
    return np.asarray((flows - np.diag(leaving)) / (leaving @ values.frequencies))


def _named(bases: NDArray[np.uint8]) -> Alignment:
    """As t1, t2, ..., with numbers padded so that they sort in order."""
    taxa = tuple(f"t{tip + 1:0{len(str(len(bases)))}}" for tip in range(len(bases)))
    return Alignment(taxa, np.take(DNA.definite, bases).astype(np.uint8))
