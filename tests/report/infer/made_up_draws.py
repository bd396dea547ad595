"""Draws of trees that wander from one random tree, in place of a sampler's."""

from collections import Counter
from dataclasses import replace

import numpy as np

from treevidence.data.alignment import Alignment
from treevidence.mcmc.limits import Limits
from treevidence.mcmc.results import (
    Diagnostics,
    Doubts,
    Draws,
    PosteriorSample,
    ProbableTree,
    Splits,
)
from treevidence.models.parameters import layout_of
from treevidence.models.partition import Partition, Subset
from treevidence.models.prior_notation import parse_priors
from treevidence.models.simulate import random_topology
from treevidence.models.specification import Model
from treevidence.models.substitution import parse_substitution
from treevidence.report.infer.findings import Findings
from treevidence.trees.consensus import majority_rule
from treevidence.trees.topology import Topology

AWKWARD = ["<b>A&B</b>", "$x$", r"$\frac{a$", "O'Hara", "a(b):c", "</svg><script>", "{{ 7*7 }}"]
AWKWARD += ["A/duck-7|é", "001", "semi;colon", "com,ma", 'a"b=c', "[x]", "--><!--", "Pan paniscus"]
_GENERA = ["Anolis", "Sceloporus", "Macaca", "Drosophila", "Lemur", "Mus"]


def divided(*subsets, **fields):
    """A model of 30 sites in unequal subsets, each given as its model's name and its priors."""
    ends = [30 * i * (i + 1) // len(subsets) // (len(subsets) + 1) for i in range(len(subsets) + 1)]
    parts = (
        Subset(
            f"gene{i + 1}",
            tuple(range(ends[i], ends[i + 1])),
            parse_substitution(name) if isinstance(name, str) else name,
            parse_priors("gammadir", None, priors),
        )
        for i, (name, *priors) in enumerate(subsets)
    )
    partition = Partition("genes", tuple(parts))
    return replace(Model.parse("JC", "gammadir"), partition=partition, **fields)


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


def made_up_findings(taxa, model=None, stop="converged", count=40, **changes):
    model = model or Model.parse("GTR+I+G", "gammadir")
    rng = np.random.default_rng(1)
    topologies, lengths = made_up_draws(len(taxa), count)
    coordinates = rng.gamma(30, 1 / 30, (count, layout_of(model).size))
    for block in layout_of(model).blocks:
        if block.choices:
            coordinates[:, block.start] = rng.integers(1, block.choices + 1, count)
    runs = np.arange(count) * 4 // count
    pooled = frequencies(topologies)
    of_runs = [frequencies([topologies[i] for i in np.flatnonzero(runs == r)]) for r in range(4)]
    by_run = np.array([[run.get(split, 0) for split in pooled] for run in of_runs])
    error = 0.004 if stop == "converged" else 0.04
    values = rng.normal([[-5000], [20]], 4, (2, count))
    sample = PosteriorSample(
        Splits(list(pooled), np.array(list(pooled.values())), by_run.std(axis=0) / 2, by_run),
        -5100.123,
        4 * error,
        [ProbableTree(tree, n / count, 0.01) for tree, n in Counter(topologies).most_common(5)],
        Draws(topologies, np.hstack([lengths, coordinates]), values[0], runs, count / 2),
        stop,
        Doubts() if stop == "converged" else Doubts(("The runs disagree on a split.",)),
        Diagnostics(*[4] + [0.1] * (len(Diagnostics._fields) - 1))._replace(split_error=error),
    )
    states = np.left_shift(1, rng.integers(4, size=(len(taxa), 30))).astype(np.uint8)
    alignment = Alignment(tuple(taxa), states)
    findings = Findings(alignment, "genes.fasta", model, None, sample, (), {}, {}, Limits(), 3.0)
    return replace(findings, **changes)
