"""Random topologies, and alignments evolved along them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import starmap

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment, Characters
from treevidence.data.alphabets import ALPHABETS, DNA, Alphabet
from treevidence.models.ascertainment import is_observable
from treevidence.models.exchange import exchange_rates
from treevidence.models.gamma_rates import LEAST_LOG_SHAPE, MOST_LOG_SHAPE, log_category_rates
from treevidence.models.parameters import SubsetValues, layout_of
from treevidence.models.specification import Model
from treevidence.models.substitution import Substitution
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


def all_topologies(tips: int) -> list[Topology]:
    """List them by attaching each tip to every branch. Exact checks sum over these."""
    trees = [[(0, tips), (1, tips), (2, tips)]]
    for tip in range(3, tips):
        joint = tips + tip - 2
        trees = [
            [*edges[:i], *edges[i + 1 :], (a, joint), (b, joint), (tip, joint)]
            for edges in trees
            for i, (a, b) in enumerate(edges)
        ]
    return [Topology.from_edges(edges) for edges in trees]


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
    return _named(np.take(DNA.definite, bases[:tips]), {})


def simulate_under(
    model: Model,
    topology: Topology,
    point: NDArray[np.float64],
    sites: int,
    rng: np.random.Generator,
    characters: Alphabet | None = None,
) -> Alignment:
    """`point` holds the branch lengths and then the model's coordinates, as a prior's draw does.

    Standard `characters` are binary unless given. Unobservable ones are drawn again.
    """
    lengths, coordinates = np.split(point, [topology.branch_count])
    codes = np.empty((topology.tip_count, sites), np.uint8)
    found = defaultdict[Alphabet, list[int]](list)
    subsets = model.subset_sites or [tuple(range(sites))]
    parts = zip(subsets, layout_of(model).values(coordinates), model.substitutions, strict=True)
    for columns, values, substitution in parts:
        alphabet = ALPHABETS[substitution.kind]
        if substitution.kind == "standard" and characters:
            count, alphabet = len(characters.states), characters
            values = values._replace(frequencies=np.full(count, 1 / count))
        own, alone = np.empty((topology.tip_count, 0), np.uint8), Model(substitution)
        while own.shape[1] < len(columns):
            states = _evolve(values, substitution, alphabet, topology, lengths, len(columns), rng)
            drawn = _named(np.take(alphabet.definite, states), {alphabet: range(len(columns))})
            own = np.hstack([own, drawn.states[:, is_observable(drawn, alone)]])
        codes[:, list(columns)] = own[:, : len(columns)]
        found[alphabet] += columns
    return _named(codes, {alphabet: tuple(sorted(own)) for alphabet, own in found.items()})


def _evolve(
    values: SubsetValues,
    substitution: Substitution,
    alphabet: Alphabet,
    topology: Topology,
    lengths: NDArray[np.float64],
    sites: int,
    rng: np.random.Generator,
) -> NDArray[np.uint8]:
    categories, count = substitution.categories, len(alphabet.states)
    rates = np.full(categories, values.multiplier / (1 - values.pinvar))
    if categories > 1:
        shape = np.clip(values.shape, np.exp(LEAST_LOG_SHAPE), np.exp(MOST_LOG_SHAPE))
        rates *= np.exp(log_category_rates(np.asarray(shape), categories))
    # Invariant sites are in a first category, of rate 0.
    category = (1 + rng.choice(categories, sites)) * (rng.random(sites) >= values.pinvar)
    exchange = exchange_rates(substitution, count, alphabet.is_ordered)
    if substitution.kind == "dna":
        exchange[np.triu_indices(4, 1)] = exchange.T[np.triu_indices(4, 1)] = values.rates
    matrices = np.append(0, rates)[:, None, None] * _rate_matrix(exchange, values.frequencies)
    states = np.empty((topology.branch_count + 1, sites), dtype=np.uint8)
    states[-1] = rng.choice(count, sites, p=values.frequencies)
    for node, parent in reversed(list(enumerate(topology.parents))):
        chances = expm(matrices * lengths[node])[category, states[parent]]
        states[node] = (rng.random((sites, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    return states[: topology.tip_count]


def _rate_matrix(exchange: Floats, frequencies: Floats) -> Floats:
    """Of one change in unit time."""
    flows = exchange * frequencies
    leaving = flows.sum(axis=1)
    return np.asarray((flows - np.diag(leaving)) / (leaving @ frequencies))


def _named(codes: NDArray[np.integer], sites: Mapping[Alphabet, Sequence[int]]) -> Alignment:
    """As t1, t2, ..., with numbers padded so that they sort in order."""
    taxa = tuple(f"t{tip + 1:0{len(str(len(codes)))}}" for tip in range(len(codes)))
    return Alignment(taxa, codes.astype(np.uint8), None, tuple(starmap(Characters, sites.items())))
