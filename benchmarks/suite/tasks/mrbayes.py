"""DS1's top tree against the stepping stone of MrBayes, by variance times CPU time."""

import math
import re
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from suite.bench import Bench, BenchError, Comparison, Outcome, Table, Target, require_agreement
from suite.datasets import Dataset, load, newick
from suite.peers import MissingPeer, find_program
from suite.points import GTR_G
from suite.report import rounded
from suite.timing import cpu_seconds, race, run
from treevidence.formats.mrbayes.data_writer import data_block
from treevidence.formats.mrbayes.model_writer import mrbayes_commands
from treevidence.models.specification import Model
from treevidence.settings import Settings

_BEAGLE = "usebeagle=yes beagledevice=cpu beaglescaling=dynamic beaglethreads=no"
_ENGINES = {
    "own likelihood": "usebeagle=no",
    "BEAGLE, SSE": f"{_BEAGLE} beagleprecision=double beaglesse=yes",
    "BEAGLE, single precision": f"{_BEAGLE} beagleprecision=single beaglesse=no",
}
_OUR_RUNS_A_TURN = 4
_STANDARD_DEVIATIONS = 3

Run = tuple[float, float]  # the estimate and its CPU seconds


class Contest(NamedTuple):
    table: str
    model: Model
    method: str
    check: str  # another method of ours, which must agree
    turns: int
    generations: int
    least_ratio: float


def stepping_stone(bench: Bench) -> Outcome:
    return _contest(bench, Contest("stepping_stone", Model(), "SS", "CLIS", 16, 200_000, 100))


def clis_under_gtr(bench: Bench) -> Outcome:
    return _contest(bench, Contest("clis_gtr", GTR_G, "CLIS", "GSS", 10, 200_000, 1000))


def _contest(bench: Bench, contest: Contest) -> Outcome:
    dataset, model = load("DS1"), contest.model
    turns, generations = bench.size((contest.turns, contest.generations), (3, 5_000))
    outcome, peer, sample = Outcome(), "MrBayes (missing)", None
    try:
        program = find_program(bench, ("mb",), "mrbayes")
        engine = _fastest_engine(bench, program, dataset, model)
        peer = f"MrBayes ({engine})"
        sample = partial(_mrbayes, bench, program, dataset, model, engine, generations)
    except MissingPeer as missing:
        outcome.notes.append(f"MrBayes: {missing}")

    ours: list[Run] = []
    theirs: list[Run] = []
    for turn in range(turns):
        if sample:
            theirs.append(sample(seed=turn + 1))
        replicates = range(len(ours) + 1, len(ours) + 1 + bench.size(_OUR_RUNS_A_TURN, 1))
        estimates = dataset.estimate(contest.method, model=model, replicates=replicates)
        ours += [(row.log_marginal, row.seconds) for row in estimates]

    row = Comparison("DS1", peer, _cost(theirs) if theirs else math.nan, _cost(ours))
    outcome.comparisons = [row]
    outcome.targets = [Target("ratio", row.ratio, least=contest.least_ratio)]
    runs = {"treevidence": ours} | ({"MrBayes": theirs} if theirs else {})
    header = ("program", "runs", "mean", "standard_deviation", "run_seconds")
    rows = [_describe(name, each) for name, each in runs.items()]
    outcome.tables = [Table(contest.table, header, rows)]
    if theirs:
        if not bench.quick:  # a chain that short is far from its target
            _require_same_answer(contest, dataset, ours, theirs)
        high, low = row.ratio / stats.f.ppf([0.05, 0.95], len(theirs) - 1, len(ours) - 1)
        outcome.notes.append(
            f"A run of MrBayes has {generations:,} generations. The 90% confidence interval of "
            f"the ratio is {rounded(low)} to {rounded(high)}."
        )
    return outcome


def _cost(runs: list[Run]) -> float:
    estimates, seconds = np.transpose(runs)
    return float(estimates.var(ddof=1) * seconds.mean())


def _describe(name: str, runs: list[Run]) -> tuple[object, ...]:
    estimates, seconds = np.transpose(runs)
    return name, len(runs), f"{estimates.mean():.2f}", estimates.std(ddof=1), seconds.mean()


def _require_same_answer(
    contest: Contest, dataset: Dataset, ours: list[Run], theirs: list[Run]
) -> None:
    our_mean, estimates = np.mean(ours, axis=0)[0], np.array(theirs)[:, 0]
    precise = dataset.estimate(contest.check, model=contest.model)[0].log_marginal
    require_agreement(f"our {contest.method} and {contest.check}", abs(our_mean - precise), 0.2)
    # Short runs of MrBayes are biased, so the standard error of their mean would be too strict.
    spread = _STANDARD_DEVIATIONS * estimates.std(ddof=1)
    require_agreement("our mean and MrBayes's", abs(our_mean - estimates.mean()), spread)


def _fastest_engine(bench: Bench, program: str, dataset: Dataset, model: Model) -> str:
    times: dict[str, float] = {}
    failure = BenchError()
    for engine in _ENGINES:
        trial = partial(
            _mrbayes, bench, program, dataset, model, engine, bench.size(10_000, 2_500), 1
        )
        try:
            times |= race({engine: trial}, 1)
        except BenchError as error:  # it may have been built without BEAGLE
            failure = error
    if not times:
        raise failure
    return min(times, key=times.__getitem__)


def _mrbayes(
    bench: Bench,
    program: str,
    dataset: Dataset,
    model: Model,
    engine: str,
    generations: int,
    seed: int,
) -> Run:
    data, commands = map("\n".join, (data_block(dataset.alignment), mrbayes_commands(model)))
    # One cold chain, no diagnostics, and less burn-in at each step than its default quarter.
    (bench.scratch / "ss.nex").write_text(f"""#NEXUS
{data}
begin trees;
tree top = [&U] {newick(dataset.top)}
end;
begin mrbayes;
set autoclose=yes nowarn=yes quitonerror=yes {_ENGINES[engine]} seed={seed} swapseed={seed};
{commands}
prset topologypr=fixed(top);
ss alpha={Settings.ladder_shape} nsteps={Settings.rungs - 1} burninss=-1 burninfrac=0.1
    nruns=1 nchains=1 ngen={generations} samplefreq=10 printfreq={generations}
    mcmcdiagn=no checkpoint=no;
end;
""")
    start = cpu_seconds()
    printed = run([program, "ss.nex"], bench.scratch)
    seconds = cpu_seconds() - start
    found = re.search(r"Marginal likelihood \(ln\)\s+-+\s+1\s+(-[\d.]+)", printed)
    if found is None:
        raise BenchError(f"MrBayes printed no marginal likelihood:\n{printed[-1000:]}")
    return float(found[1]), seconds
