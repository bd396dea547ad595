"""The likelihood of any kind of data by plain pruning, sharing nothing with the kernels."""

import math
from dataclasses import replace

import numpy as np
from general_oracle import discrete_gamma, pruned
from scipy import special

from treevidence.data.alignment import ANY_STATE, Alignment
from treevidence.models.ascertainment import is_observable, on_sites
from treevidence.models.parameters import layout_of
from treevidence.models.partition import Partition, Subset
from treevidence.models.simulate import random_topology
from treevidence.models.specification import Model
from treevidence.models.substitution import ProteinMatrix, Substitution

COUNTS = {"dna": 4, "protein": 20, "restriction": 2}


def generator(substitution, alphabet, values):
    count = len(alphabet.states)
    rates, frequencies = np.zeros((count, count)), np.full(count, 1 / count)
    pairs = [(i, j) for i in range(count) for j in range(i)]
    for number, (i, j) in enumerate(pairs):
        rates[i, j] = substitution.matrix.rates[number] if substitution.matrix else 1
        rates[i, j] *= not alphabet.is_ordered or i == j + 1
    if alphabet.kind == "dna":
        rates.T[np.triu_indices(4, 1)] = values.rates
    if alphabet.kind != "standard":
        frequencies = values.frequencies
    matrix = (rates + rates.T) * frequencies
    matrix -= np.diag(matrix.sum(axis=1))
    return matrix / -(frequencies @ matrix.diagonal()), frequencies


def transitions(matrix, times):
    """By a series with no negative term, so that the smallest entries are accurate too."""
    fastest, identity = -matrix.diagonal().min(), np.eye(len(matrix))
    halvings = max(0, math.ceil(math.log2(fastest * times.max() + 1e-300)))
    steps = (matrix + fastest * identity) * times[..., None, None] / 2**halvings
    total = identity
    for order in range(len(matrix) + 20, 0, -1):
        total = identity + steps @ total / order
    for _ in range(halvings + 1):
        total /= total.sum(axis=-1, keepdims=True)
        total, last = total @ total, total
    return last


def unobservable(coding, count, taxa):
    states = {"noabsencesites": [0], "nopresencesites": [1]}.get(coding, range(count))
    columns = [[state] * taxa for state in states]
    if coding == "informative":
        columns += [
            [s ^ (tip == odd) for tip in range(taxa)] for s in states for odd in range(taxa)
        ]
    return 1 << np.array(columns).T


def site_values(alignment, topology, model, point):
    lengths, coordinates = np.split(point, [topology.branch_count])
    sets, found = alignment.state_sets().astype(int), np.empty(alignment.states.shape[1])
    subsets = model.subset_sites or [range(len(found))]
    parts = zip(subsets, layout_of(model).values(coordinates), model.substitutions, strict=True)
    for columns, values, part in parts:
        speeds = discrete_gamma(values.shape, part.categories) if part.categories > 1 else [1]
        times = np.outer(lengths, speeds) * values.multiplier / (1 - values.pinvar)
        for alphabet, sites in alignment.characters:
            if not (own := sorted(set(sites) & set(columns))):
                continue
            matrix, frequencies = generator(part, alphabet, values)
            logs = pruned(sets[:, own], topology, transitions(matrix, times), frequencies)
            common = np.bitwise_and.reduce(sets[:, own])[:, None] >> np.arange(len(matrix)) & 1
            with np.errstate(divide="ignore"):
                found[own] = np.logaddexp(
                    special.logsumexp(logs, axis=0) + np.log((1 - values.pinvar) / len(speeds)),
                    np.log(values.pinvar * common @ frequencies),
                )
            if part.coding == "informative" and alphabet.kind == "standard":
                matrix, frequencies = np.array([[-1.0, 1], [1, -1]]), np.full(2, 0.5)
            if part.coding != "all":
                unseen = unobservable(part.coding, len(matrix), len(sets))
                logs = pruned(unseen, topology, transitions(matrix, times), frequencies)
                found[own] -= np.log1p(-np.exp(logs).sum() / len(speeds))
    return found


def random_matrix(seed, zeros=0.0):
    rng = np.random.default_rng(seed)
    rates = np.exp(1.5 * rng.normal(size=190)) * (rng.random(190) >= zeros)
    return ProteinMatrix("random", tuple(rates), tuple(rng.dirichlet(np.full(20, 4))))


def mk(categories=1, coding="all"):
    return Substitution(categories=categories, kind="standard", coding=coding)


def model_of(parts, sites, branch_prior="exponential"):
    """Several substitutions take turns, site by site."""
    model = replace(Model.parse("JC", branch_prior), substitution=parts[0])
    subsets = (
        Subset(str(i), tuple(range(i, sites, len(parts))), part) for i, part in enumerate(parts)
    )
    return replace(model, partition=Partition("turns", tuple(subsets))) if parts[1:] else model


def random_case(parts, tips, sites, seed, counts=(2, 3), mean_length=0.1, rows=2):
    """Cells change at random along a tree, and some become sets or missing. Half are ordered."""
    rng = np.random.default_rng(seed)
    topology, model = random_topology(tips, rng), model_of(parts, sites)
    kinds = [parts[site % len(parts)].kind for site in range(sites)]
    sizes = np.array([COUNTS.get(kind) or rng.choice(counts) for kind in kinds])
    states = np.empty((topology.branch_count + 1, sites), int)
    states[-1], chances = rng.integers(sizes), rng.exponential(mean_length, sites)
    for node, parent in reversed(list(enumerate(topology.parents))):
        moved = (states[parent] + rng.integers(-3, 4, sites)).clip(0, sizes - 1)
        states[node] = np.where(rng.random(sites) < chances, moved, states[parent])
    # Every condition leaves each subset a site.
    states[:tips, : len(parts)] = np.arange(tips)[:, None] % 2
    sets = 1 << states[:tips]
    blurred = (rng.random(sets.shape) < min(0.05, 100 / sets.size)) & (
        np.arange(sites) >= len(parts)
    )
    sets[blurred] |= (1 << rng.integers(sizes, size=sets.shape))[blurred]
    sets[(rng.random(sets.shape) < rng.choice([0, 0.3])) & (np.arange(sites) >= len(parts))] = (
        ANY_STATE
    )
    taxa = tuple(map(str, range(tips)))
    alignment = Alignment.of_sets(taxa, sets.astype(np.uint32), kinds, rng.random(sites) < 0.5)
    kept = np.flatnonzero(is_observable(alignment, model))
    alignment, (model,) = alignment.of_sites(kept), on_sites([model], kept)
    lengths = mean_length * np.exp(rng.normal(size=(rows, topology.branch_count)))
    others = np.exp(rng.uniform(-1.5, 1.5, (rows, layout_of(model).size)))
    return alignment, topology, model, np.hstack([lengths, others])
