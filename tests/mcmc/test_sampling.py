"""The whole sampler, against sums over all topologies and against closed forms."""

import math
import os
import signal
from itertools import count

import numpy as np
import pytest
from mcmc.chains import log_marginals
from scipy.special import logsumexp
from treesearch.topology_space import evolved, simulated

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.errors import InputError
from treevidence.marginal.posterior import Posterior
from treevidence.mcmc.clade_odds import clade_odds
from treevidence.mcmc.footprint import threads_that_fit
from treevidence.mcmc.sampling import sample_posterior
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.models.specification import Model
from treevidence.trees.constraints import Constraint
from treevidence.trees.topology_count import log_topology_count

JC = Model.parse("JC")


@pytest.fixture(autouse=True)
def _no_spare_time(monkeypatch):
    monkeypatch.setattr("treevidence.mcmc.sampling._SPARE_SECONDS", 0)


def filled(tips, sites, state):
    return Alignment(
        tuple(f"t{tip:02}" for tip in range(tips)), np.full((tips, sites), state, "u1")
    )


@pytest.mark.parametrize(
    ("alignment", "model"),
    [
        (simulated(6, 150, 3)[0], JC),
        (evolved(5, 200, 2)[0], Model.parse("GTR+G", "gammadir")),
        (simulated(3, 50, 1)[0], JC),
    ],
    ids=["JC", "GTR+G", "three taxa"],
)
def test_it_matches_the_sum_over_all_topologies(alignment, model):
    logs = log_marginals(alignment, model)
    total = logsumexp(list(logs.values()))
    sample = sample_posterior(alignment, model, precision=0.003, seed=1)
    assert sample.converged
    assert not sample.doubts.all
    exact = total - math.log(len(logs))
    assert sample.log_evidence == pytest.approx(exact, abs=3 * sample.log_evidence_se + 0.02)
    for split, probability in zip(*sample.splits[:2], strict=True):
        exact = sum(math.exp(logs[tree] - total) for tree in logs if split in tree.splits())
        assert probability == pytest.approx(exact, abs=0.015)
    assert sample.splits.probabilities.sum() == pytest.approx(len(alignment.taxa) - 3, abs=0.02)
    for tree, probability, _ in sample.trees:
        assert probability == pytest.approx(math.exp(logs[tree] - total), abs=0.015)
    draws = sample.draws
    for row in (0, -1):
        posterior = Posterior.of_tree(alignment, draws.topologies[row], model)
        exact = posterior.likelihood.values(draws.points[[row]])[0]
        assert draws.log_likelihoods[row] == pytest.approx(exact, abs=1e-3)


def test_the_odds_of_the_surest_and_the_most_absurd_clade_match_the_sum():
    alignment = simulated(6, 400, 3, 0.1)[0]
    logs, whole = log_marginals(alignment, JC), sample_posterior(alignment, JC, seed=1)

    def log_odds(split):
        has = np.array([split in tree.splits() for tree in logs])
        values = np.array(list(logs.values()))
        return logsumexp(values[has]) - logsumexp(values[~has])

    splits = sorted({split for tree in logs for split in tree.splits()}, key=log_odds)
    assert log_odds(splits[0]) < -20 < 15 < log_odds(splits[-1])
    for split, side in ((splits[0], splits[0]), (splits[-1], splits[-1] ^ 63)):
        odds = clade_odds(alignment, JC, side, whole, seed=1)
        assert odds.stop == "converged"
        assert odds.log_posterior_odds == pytest.approx(log_odds(split), abs=0.1)
        share = np.mean([split in tree.splits() for tree in logs])
        assert odds.log_prior_odds == pytest.approx(math.log(share / (1 - share)))


def test_every_way_to_break_a_clade_is_found():
    # Either of two taxa can intrude on the long-stemmed pair, and no move joins those peaks.
    rng, pair = np.random.default_rng(1), 0b10100
    lengths = np.array([*rng.uniform(0.03, 0.15, 7), 0.3, 0.004, 0.02, 0.01])
    alignment = simulate_under(JC, random_topology(7, rng), lengths, 300, rng)
    whole = sample_posterior(alignment, JC, seed=1)
    for seed in range(3):
        odds = clade_odds(alignment, JC, pair, whole, seed=seed)
        # The sum by CLIS in benchmarks/infer/exhaustive.py. Either intruder alone gives over 129.4.
        assert odds.log_posterior_odds == pytest.approx(128.96, abs=0.1)
        # The same as a user's negative constraint, which gets no leads from the whole.
        without = Model(constraints=(Constraint.of_clade(pair, 7, False),))
        side = sample_posterior(alignment, without, seed=seed).rough_evidence[0]
        assert whole.rough_evidence[0] - side == pytest.approx(128.96, abs=0.1)


@pytest.mark.parametrize("model", [JC, Model.parse("HKY+I+G", "gammadir")], ids=["JC", "HKY+I+G"])
def test_no_data_has_an_evidence_of_one_and_no_probable_tree(model):
    sample = sample_posterior(filled(14, 10, DNA.missing), model, precision=0.01, seed=1)
    assert sample.converged
    assert abs(sample.log_evidence) < 3 * sample.log_evidence_se + 0.01
    assert sample.splits.probabilities[:91].mean() == pytest.approx(1 / 23, rel=0.03)  # cherries
    logs = np.log([tree.probability for tree in sample.trees])
    assert np.median(logs) == pytest.approx(-log_topology_count(14), abs=0.3)


def test_identical_sequences_have_the_evidence_of_no_change():
    # The likelihood is 4^-sites exp(-sites T), but for double changes, and T is exponential.
    sites, model = 5000, Model.parse("JC", "gammadir")
    sample = sample_posterior(filled(12, sites, 1), model, precision=0.01, seed=1)
    assert sample.converged
    exact = -sites * math.log(4) + math.log(0.1 / (0.1 + sites))
    assert sample.log_evidence == pytest.approx(exact, abs=3 * sample.log_evidence_se + 0.01)


def test_threads_do_not_change_the_numbers():
    alignment, model = evolved(9, 60, 1)[0], Model.parse("K80")
    one, other = (
        sample_posterior(alignment, model, precision=0.02, seed=5, threads=threads)
        for threads in (1, 3)
    )
    assert (one.log_evidence, one.trees) == (other.log_evidence, other.trees)
    assert np.array_equal(one.splits.by_run, other.splits.by_run)
    assert np.array_equal(one.draws.points, other.draws.points)


@pytest.mark.parametrize("looks", [0, 10, 60, 200])
def test_a_run_cut_short_at_any_time_returns_trees_and_says_why(looks):
    ticks = count()
    sample = sample_posterior(
        simulated(10, 60, 1)[0], JC, precision=1e-4, seconds=looks, clock=lambda: next(ticks)
    )
    assert sample.stop == "time"
    assert sample.doubts.all
    assert sample.trees
    assert len(sample.draws.topologies) == len(sample.draws.points) == len(sample.draws.runs) > 0
    assert math.isnan(sample.log_evidence) == math.isinf(sample.log_evidence_se)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_returns_what_there_is(threads):
    sent = []

    def interrupt(progress):
        if progress.stage == "sampling" and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    sample = sample_posterior(
        simulated(10, 60, 1)[0], JC, precision=1e-4, threads=threads, on_progress=interrupt
    )
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert sample.stop == "interrupted"
    assert math.isfinite(sample.log_evidence)


def test_a_tree_that_has_converged_does_not_wait_for_evidence_out_of_reach(monkeypatch):
    monkeypatch.setattr("treevidence.mcmc.sampling.EVIDENCE_FACTOR", 1e-3)
    alignment, ticks = simulated(8, 60, 1)[0], count()
    options = {"precision": 0.02, "seconds": 3000, "allowance": 5, "clock": lambda: next(ticks)}
    sample = sample_posterior(alignment, JC, gives_up_evidence=True, **options)
    assert (sample.stop, sample.tree_converged, sample.more_seconds) == ("time", True, 0)
    assert sample.doubts.evidence
    assert next(ticks) < 1500
    patient = sample_posterior(alignment, JC, **options)
    assert patient.diagnostics.sweeps > 3 * sample.diagnostics.sweeps


def test_rounding_is_noticed_and_double_precision_takes_over(monkeypatch):
    """A genome's worth of sites, which would not otherwise be tried in single precision."""
    monkeypatch.setattr("treevidence.mcmc.chain._MOST_EXPECTED_ROUNDING", math.inf)
    few = simulated(12, 40, 1)[0]
    constant = np.ones((12, 6_000_000), np.uint8)
    alignment, model = Alignment(few.taxa, np.hstack([few.states, constant])), Model.parse("F81")
    sample = sample_posterior(alignment, model, precision=0.05, seed=1)
    topology, point = sample.draws.topologies[-1], sample.draws.points[-1:]
    exact = Posterior.of_tree(alignment, topology, model).likelihood.values(point)[0]
    assert sample.draws.log_likelihoods[-1] == pytest.approx(exact, abs=1e-3)

    monkeypatch.setattr("treevidence.mcmc.ensemble.MOST_ROUNDING", math.inf)
    ticks = count()
    rough = sample_posterior(alignment, model, seconds=300, seed=1, clock=lambda: next(ticks))
    assert rough.rounding > 0.1


def test_threads_are_fewer_or_the_run_is_refused_if_memory_is_short(monkeypatch):
    alignment, model = evolved(60, 20_000, 1)[0], Model.parse("HKY+G")
    monkeypatch.setattr("treevidence.mcmc.footprint.available_bytes", lambda: 350_000_000)
    assert 1 <= threads_that_fit(alignment, model, 8) < 8
    monkeypatch.setattr("treevidence.mcmc.footprint.available_bytes", lambda: 200_000_000)
    with pytest.raises(InputError, match=r"60 taxa and 20,000 sites .* only 0.2 GB is available"):
        sample_posterior(alignment, model)
