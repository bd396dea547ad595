"""The likelihood, and GLIS as a whole, against libpll and BEAGLE."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from suite.bench import Bench, Comparison, Outcome, Table, Target
from suite.datasets import NAMES, Dataset, load
from suite.libraries import (
    LIBRARIES,
    Engine,
    drivers,
    fastest_engines,
    fastest_settings,
    require_same_values,
)
from suite.points import GTR_G, LG_G, Batch, gamma_batch, gtr_batch
from suite.proteins import protein_datasets
from suite.timing import race
from treevidence.arrays import Floats
from treevidence.likelihood.by_point.jc69 import JC69Likelihood
from treevidence.marginal.posterior import Posterior
from treevidence.mcmc.chain import simd
from treevidence.models.specification import Model

# Not a power of two, at which a row of a column-major batch would fall into one cache set.
BATCH = 520
OURS = "treevidence"

Engines = dict[str, dict[str, Engine]]  # by dataset and library


def batch(bench: Bench) -> Outcome:
    times = _seconds_an_evaluation(bench, lambda likelihood, points: likelihood.values(points))
    engines = _jc69_engines(bench)
    outcome = _against_the_faster(bench, times, engines)
    ratios = _ratios(times)
    on_libpll = np.min([each.get("libpll", math.nan) / each[OURS] for each in times.values()])
    outcome.targets = [
        Target("ratio, geometric mean", geometric_mean(ratios), least=20),
        Target("lowest ratio", np.min(ratios), least=12),
        Target("lowest ratio to libpll", on_libpll, least=8),
    ]
    outcome.tables = [_slower_peers("slower_peer", outcome, times, engines)]
    return outcome


def batch_under_gtr(bench: Bench) -> Outcome:
    """Every point has its own rates, frequencies and shape, as an importance sampler's have."""
    times, engines = {}, {}
    for dataset in map(load, NAMES):
        drawn = gtr_batch(dataset, bench.size(BATCH, 16))
        ours = Posterior.of_tree(dataset.alignment, dataset.top, GTR_G).likelihood.values
        times[dataset.name], engines[dataset.name] = _race_on(bench, dataset, GTR_G, drawn, ours)
    outcome, ratios = _against_the_faster(bench, times, engines), _ratios(times)
    outcome.targets = [
        Target("ratio, geometric mean", geometric_mean(ratios), least=20),
        Target("lowest ratio", np.min(ratios), least=10),
    ]
    outcome.tables = [_slower_peers("slower_peer_gtr", outcome, times, engines)]
    return outcome


def proteins(bench: Bench) -> Outcome:
    """The chain's likelihood of a whole tree under LG+G. Every point has its own shape."""
    times, engines = {}, {}
    datasets, notes = protein_datasets(bench)
    for dataset in datasets:
        drawn = gamma_batch(dataset, bench.size(64, 2))
        parents = np.tile(dataset.top.parents, (len(drawn.points), 1)).astype(np.intc)
        ours = partial(simd.log_likelihoods, simd.Sites(dataset.alignment, LG_G), parents)
        raced = _race_on(bench, dataset, LG_G, drawn, ours, is_single=True)
        times[dataset.name], engines[dataset.name] = raced
    outcome = _against_the_faster(bench, times, engines)
    outcome.targets = [Target("lowest ratio", np.min(_ratios(times)), least=3)]
    outcome.tables = [_slower_peers("slower_peer_protein", outcome, times, engines)]
    outcome.notes += notes
    return outcome


def single(bench: Bench) -> Outcome:
    def one_by_one(likelihood: JC69Likelihood, points: Floats) -> Floats:
        return np.concatenate([likelihood.values(row) for row in points[:, None]])

    times = _seconds_an_evaluation(bench, one_by_one)
    outcome = _against_the_faster(bench, times, _jc69_engines(bench))
    outcome.targets = [Target("lowest ratio", np.min(_ratios(times)), least=2)]
    return outcome


def glis(bench: Bench) -> Outcome:
    allowed = 1200
    outcome = Outcome(notes=[note for note in drivers(bench)[1] if note.startswith("libpll")])
    for dataset in map(load, NAMES):
        rivals: dict[str, Callable[[], object]] = {OURS: partial(dataset.estimate, "GLIS")}
        if engine := fastest_engines(bench, dataset.name).get("libpll"):
            lengths = np.ascontiguousarray(dataset.lengths(allowed))
            rivals["libpll"] = partial(engine.values, lengths)
        rivals[OURS]()
        times = race(rivals, bench.size(9, 1))
        peer = f"libpll, {allowed:,} evaluations"
        outcome.comparisons.append(
            Comparison(dataset.name, peer, times.get("libpll", math.nan), times[OURS])
        )
    most = np.max([allowed / row.ratio for row in outcome.comparisons])
    outcome.targets = [Target("highest cost, in evaluations by libpll", most, most=allowed)]
    return outcome


def geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.log(values).mean()))


def _race_on(
    bench: Bench,
    dataset: Dataset,
    model: Model,
    drawn: Batch,
    ours: Callable[[Floats], Floats],
    *,
    is_single: bool = False,
) -> tuple[dict[str, float], dict[str, Engine]]:
    """Each program's seconds an evaluation, and each library's fastest setting."""
    expected, trial = ours(drawn.points), max(2, len(drawn.points) // 16)
    first = [part[:trial] for part in drawn.theirs]
    engines = fastest_settings(bench, dataset, model, first, expected[:trial], is_single=is_single)
    rivals = {OURS: partial(ours, drawn.points)}
    for peer, engine in engines.items():
        rivals[peer] = partial(engine.values, *drawn.theirs)
        require_same_values(peer, rivals[peer](), expected, is_single=is_single)
    medians = race(rivals, bench.size(5, 1))
    return {name: seconds / len(expected) for name, seconds in medians.items()}, engines


def _seconds_an_evaluation(
    bench: Bench, evaluate: Callable[[JC69Likelihood, Floats], Floats]
) -> dict[str, dict[str, float]]:
    """By dataset and program. No program keeps anything from one vector for the next."""
    times = {}
    for dataset in map(load, NAMES):
        lengths = dataset.lengths(BATCH)
        rows = np.ascontiguousarray(lengths)
        ours = partial(evaluate, JC69Likelihood(dataset.alignment, dataset.top), lengths)
        rivals = {OURS: ours}
        expected = ours()
        for peer, engine in fastest_engines(bench, dataset.name).items():
            rivals[peer] = partial(engine.values, rows)
            require_same_values(peer, rivals[peer](), expected)
        medians = race(rivals, bench.size(15, 1))
        times[dataset.name] = {name: seconds / BATCH for name, seconds in medians.items()}
    return times


def _jc69_engines(bench: Bench) -> Engines:
    return {name: fastest_engines(bench, name) for name in NAMES}


def _slower_peers(
    table: str, outcome: Outcome, times: dict[str, dict[str, float]], engines: Engines
) -> Table:
    rows = [
        (name, f"{peer} ({engine.setting})", times[name][peer])
        for name, fastest in zip(times, outcome.comparisons, strict=False)
        for peer, engine in engines[name].items()
        if not fastest.peer.startswith(peer)
    ]
    return Table(table, ("dataset", "slower_peer", "peer_seconds"), rows)


def _ratios(times: dict[str, dict[str, float]]) -> list[float]:
    """NaN unless both libraries ran, since the missing one might be the faster."""
    return [
        np.min([each.get(peer, math.nan) for peer in LIBRARIES]) / each[OURS]
        for each in times.values()
    ]


def _against_the_faster(
    bench: Bench, times: dict[str, dict[str, float]], fastest: Engines
) -> Outcome:
    measured, missing = [], []
    for name, each in times.items():
        if engines := fastest[name]:
            peer = min(engines, key=each.__getitem__)
            label = f"{peer} ({engines[peer].setting})"
            measured.append(Comparison(name, label, each[peer], each[OURS]))
        absent = [peer for peer in LIBRARIES if peer not in engines]
        missing += [Comparison(name, f"{peer} (missing)", math.nan, each[OURS]) for peer in absent]
    return Outcome(measured + missing, notes=list(drivers(bench)[1]))
