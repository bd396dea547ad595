"""The moves that learn must keep the posterior, however wrong what they have learned."""

import math
import time
from collections import Counter
from dataclasses import replace
from threading import Event

import numpy as np
import pytest
from mcmc.chains import log_marginals, no_data
from scipy import stats
from scipy.special import logsumexp

from treevidence.mcmc.chain import simd
from treevidence.mcmc.context import RunContext, Sweeps
from treevidence.mcmc.deadline import Deadline
from treevidence.mcmc.proposal.learning import learn_first
from treevidence.mcmc.proposal.parameter_groups import logs_of
from treevidence.mcmc.proposal.scale_fit import fit_groups
from treevidence.mcmc.proposal.subsplit_counts import SubsplitCounts
from treevidence.models.partition import Partition, Subset
from treevidence.models.prior import prior_of
from treevidence.models.simulate import all_topologies, random_topology, simulate_under
from treevidence.models.specification import Link, Model
from treevidence.models.substitution import parse_substitution
from treevidence.trees.topology import Topology

THIRDS = Partition(
    "thirds",
    (
        Subset("a", (0, 1)),
        Subset("b", (2,), parse_substitution("K80+I")),
        Subset("c", (3, 4, 5)),
    ),
)


def misled_subsplits(tips, rng, favourite=3.0):
    """From all trees, with very unequal weights, and with lengths of other means and shapes."""
    parts = [
        SubsplitCounts.of(
            np.tile(topology.parents, (30, 1)),
            rng.gamma(0.6, rng.uniform(0.2, 0.5, 2 * tips - 3), (30, 2 * tips - 3)),
            favourite if tree == 0 else rng.exponential() ** 2,
        )
        for tree, topology in enumerate(all_topologies(tips))
    ]
    counts = SubsplitCounts.merged(parts, tips)
    inner = counts.children[:, 0] ^ counts.children[:, 1]
    subsplits, slow_share = counts.compiled(simd, 5, inner[3:4])
    assert slow_share > 0
    return subsplits


def advance(alignment, model, sweeps, *, draws_categories=True, **moves):
    rng, tips = np.random.default_rng(1), len(alignment.taxa)
    chain = simd.Chain(simd.Target(alignment, model), alignment.states[:, :0], draws_categories)
    point = prior_of(model, tips).draw(1, rng)[0][0].copy()
    return chain.advance(random_topology(tips, rng).parents.copy(), point, 1, sweeps, **moves)


@pytest.mark.parametrize("prior", ["exponential", "gammadir(3,2,0.6,4)"])
@pytest.mark.parametrize(("favourite", "tours"), [(3, 0), (1e6, 3)], ids=["regrowth", "firm"])
def test_without_data_regrowing_keeps_the_prior(prior, favourite, tours):
    """With no tours, regrowth alone moves the tree. A great favourite makes its clades firm."""
    model = Model.parse("JC", prior)
    subsplits = misled_subsplits(6, np.random.default_rng(2), favourite=favourite)
    moves = {"tours": tours, "focused_tours": tours, "regrowths": 8, "subsplits": subsplits}
    parents, points, *_ = advance(no_data(6), model, 60_000, **moves)
    counts = list(Counter(row.tobytes() for row in parents[::25]).values())
    assert len(counts) == 105
    assert stats.chisquare(counts).pvalue > 1e-3
    exact = prior_of(model, 6).draw(20_000, np.random.default_rng(1))[0]
    for column in (0, 3, 6, 8):
        assert stats.ks_2samp(points[::40, column], exact[:, column]).pvalue > 1e-4


@pytest.mark.parametrize("prior", ["exponential", "gammadir(3,2,0.6,4)"])
def test_without_data_coupled_jumps_alone_keep_the_prior(prior):
    """The proposal has learned from a few trees, of the wrong lengths."""
    rng, model, alignment = np.random.default_rng(3), Model.parse("JC", prior), no_data(6)
    context = RunContext(
        alignment, model, None, seed=1, threads=1, deadline=Deadline(1e6, time.monotonic),
        on_wait=lambda: None,
    )  # fmt: skip
    parents = np.array([random_topology(6, rng).parents for _ in range(12)] * 5)
    trees = Sweeps(parents, rng.gamma(1.2, rng.uniform(0.1, 0.3, 9), (60, 9)), np.zeros((60, 2)))
    proposal = learn_first(context, trees, Event()).proposal
    fresh = np.eye(6, dtype=np.uint8)[2:]
    # Coupled jumps keep the lengths' scores, so each stretch begins with new ones from the prior.
    exact = prior_of(model, 6).draw(6000, rng)[0]
    counts, points = Counter(), []
    with context.chain() as chain:
        for stream, point in enumerate(exact[:4000].copy()):
            start = random_topology(6, rng)
            parents = start.parents.copy()
            moves = {"tours": 0, "parameter_moves": 0, "proposal": proposal, "fresh": fresh}
            chain.advance(parents, point, stream, 1, coupled_jumps=30, **moves)
            ended, lengths, *_ = chain.advance(
                parents, point, stream, 1, tours=0, parameter_moves=0
            )
            counts[ended.tobytes()] += 1
            counts["moved"] += ended.tobytes() != start.key
            points.append(lengths[0])
    assert counts.pop("moved") > 3000
    assert len(counts) == 105
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3
    for found, wanted in zip(np.transpose(points), exact[4000:].T, strict=True):
        assert stats.ks_2samp(found, wanted).pvalue > 1e-4


@pytest.mark.parametrize(
    ("priors", "links"),
    [
        (["multipliers=dirichlet(2,0.7,4)", "rates=dirichlet(3)"], ()),
        (["multipliers=fixed"], ()),
        (["shape=uniform(0.2,5)"], (Link("shape", (0, 2)),)),
        (["multipliers=dirichlet(2)"], (Link("shape", (0, 1, 2)),)),
    ],
    ids=["apart", "fixed multipliers", "linked", "linked, with followers"],
)
@pytest.mark.parametrize("branches", ["exponential", "gammadir(3,2,1,1)"])
def test_without_data_the_subsets_parameters_keep_their_prior(priors, links, branches, monkeypatch):
    monkeypatch.setattr("treevidence.mcmc.proposal.parameter_groups._LARGEST_GROUP", 12)
    model = replace(Model.parse("HKY+G", branches, None, priors), partition=THIRDS, links=links)
    exact = prior_of(model, 4).draw(20_000, np.random.default_rng(1))[0]
    misled = 0.8 * logs_of(model, exact[:300]) + 0.3
    misled += 0.3 * misled[:, [4]]  # the first shape, which the others then seem to follow
    steps = fit_groups(model, misled, simd)
    _, points, *_ = advance(no_data(4, 6), model, 40_000, parameter_moves=4, steps=steps)
    for found, wanted in zip(points[::50].T, exact.T, strict=True):
        assert stats.ks_2samp(found, wanted).pvalue > 1e-4
    lengths = points[::50, :5].sum(axis=1), exact[:, :5].sum(axis=1)
    assert stats.ks_2samp(*lengths).pvalue > 1e-4


def test_drawn_categories_and_regrowth_match_the_sum_over_all_topologies():
    rng = np.random.default_rng(6)
    fixed = ["shape=fixed(0.4)", "pinvar=fixed(0.3)", "rates=fixed(1,4,1,1,4,1)"]
    model = Model.parse("K80+I+G", priors=fixed)
    lengths = np.array([0.3, 0.1, 0.4, 0.2, 0.3, 0.03, 0.03])
    alignment = simulate_under(model, random_topology(5, rng), lengths, 200, rng)
    logs = log_marginals(alignment, model)
    total = logsumexp(list(logs.values()))
    subsplits = misled_subsplits(5, rng)
    parents, *_ = advance(alignment, model, 80_000, subsplits=subsplits)
    counts = Counter(Topology(row.tobytes()) for row in parents)
    assert 0.15 < max(counts.values()) / len(parents) < 0.85
    for tree, value in logs.items():
        assert counts[tree] / len(parents) == pytest.approx(math.exp(value - total), abs=0.008)
