"""`infer` and default MrBayes on real analyses: the error of the splits at equal CPU time.

Each finished run is kept in the output folder, so the task resumes where it was stopped.
"""

import hashlib
import json
import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path

import treevidence
from suite.bench import Bench, BenchError, Outcome, Table, Target
from suite.peers import MissingPeer, find_program
from suite.real_data import ANALYSES, NO_FOLDER, credit, error_between, real_folder, tabulated
from suite.timing import run
from treevidence.commands.model_options import complete_model
from treevidence.comparison.candidates import DEFAULT_BRANCH_PRIOR
from treevidence.data.alignment import Alignment
from treevidence.errors import EstimationError
from treevidence.formats.atomic import atomic_path
from treevidence.formats.mrbayes.model_writer import mrbayes_commands
from treevidence.models.specification import Model
from treevidence.study.races.timed_infer import sample_for, shares_of
from treevidence.study.races.timed_mrbayes import DEFAULT, TimedMrBayes
from treevidence.study.references.split_tables import split_rmsd, splits_of

_OF_DNA = ("grasses", "frogs", "lizards", "fungi", "maples")
_LEAST_RATIOS = {"ovomucoids": 10, "spiders": 10}
NAMES = (*_OF_DNA, *_LEAST_RATIOS)
# Where the analysis names none, that of its first kind of data.
_MODELS = {"dna": "GTR+I+G", "protein": "JTT+G", "standard": "Mk+G+ASC", "restriction": "F81+ASC"}
_SEEDS = (1, 2, 3)
_LEAST_RATIO, _LEAST_MEAN_RATIO = 3, 10

Shares = dict[int, float]
Run = tuple[float, Shares]  # CPU seconds, and each split's probability


def infer_real(bench: Bench) -> Outcome:
    if (data := real_folder()) is None:
        return Outcome(notes=[f"Skipped. {NO_FOLDER}"])
    try:
        find_program(bench, ("mb",), "mrbayes")
    except MissingPeer as missing:
        return Outcome(notes=[f"Skipped. MrBayes: {missing}"])
    names = list(dict.fromkeys(bench.datasets or bench.size(NAMES, ("fungi",))))
    seconds, commit = bench.size(120, 3), _commit()
    rows = [_race(bench, name, data, seconds, commit) for name in names]
    ratios = {name: row[-1] for name, row in zip(names, rows, strict=True)}
    targets = [
        Target(f"ratio on {name}", ratios[name], least=_LEAST_RATIOS.get(name, _LEAST_RATIO))
        for name in names
    ]
    # The target for the mean is set for these five together.
    mean = _geometric_mean([ratios.get(name, math.nan) for name in _OF_DNA])
    targets.append(
        Target("geometric mean of the five ratios on DNA", mean, least=_LEAST_MEAN_RATIO)
    )
    header = ("dataset", "model", "mrbayes_seconds", "our_seconds", "between_programs")
    header += ("mrbayes_error", "our_error", "ratio")
    notes = [
        f"An error is the root mean square deviation of split probabilities between {len(_SEEDS)} "
        f"seeds. The geometric mean of these ratios is {_geometric_mean([*ratios.values()]):.3g}.",
        credit(names),
    ]
    return Outcome(targets=targets, tables=[Table("infer_real", header, rows)], notes=notes)


def _race(bench: Bench, name: str, data: Path, seconds: int, commit: str) -> tuple:
    analysis = ANALYSES[name]
    alignment = analysis.alignment(data)
    with warnings.catch_warnings(action="ignore"):
        named = Model.parse(analysis.model or _MODELS[alignment.kinds[0]], DEFAULT_BRANCH_PRIOR)
        alignment, model = complete_model(named, analysis.scheme(data), alignment)
    inputs = _digest(alignment.states.tobytes() + "".join(mrbayes_commands(model)).encode())
    programs = {"mrbayes": partial(_mrbayes, bench.scratch), f"treevidence-{commit}": _ours}
    runs: dict[str, list[Run]] = {program: [] for program in programs}
    for seed in _SEEDS:
        for program, sample in programs.items():
            file = bench.output / "infer_real" / f"{name}-{inputs}-{seconds}s-{seed}-{program}.json"
            runs[program].append(_kept(file, partial(sample, alignment, model, seconds, seed)))
    times = [statistics.mean(spent for spent, _ in each) for each in runs.values()]
    shares = [[splits for _, splits in each] for each in runs.values()]
    theirs, ours = (error_between(tabulated(each)) if all(each) else math.nan for each in shares)
    apart = split_rmsd(*map(_pooled, shares))
    return name, model.name, *times, apart, theirs, ours, theirs / ours if ours else math.nan


def _kept(file: Path, sample: Callable[[], Run]) -> Run:
    if not file.exists():
        print(f"Running {file.stem}", file=sys.stderr)
        spent, shares = sample()
        splits = {f"{split:x}": share for split, share in shares.items()}
        with atomic_path(file) as temporary:
            temporary.write_text(json.dumps({"cpu_seconds": spent, "splits": splits}))
    stored = json.loads(file.read_bytes())
    return stored["cpu_seconds"], {int(split, 16): p for split, p in stored["splits"].items()}


def _mrbayes(scratch: Path, alignment: Alignment, model: Model, seconds: int, seed: int) -> Run:
    log = scratch / "mb.log"
    try:
        with log.open("w") as output, redirect_stderr(output):
            *_, last = TimedMrBayes(alignment, model, seed, scratch).follow(DEFAULT, seconds)
    except EstimationError:
        raise BenchError(f"MrBayes stopped early:\n{log.read_text()[-1000:]}") from None
    return last[0], splits_of(last[1])


def _ours(alignment: Alignment, model: Model, seconds: int, seed: int) -> Run:
    began = time.process_time()
    sample = sample_for(seconds, alignment, model, seed)
    return time.process_time() - began, shares_of(sample.splits)


def _pooled(runs: list[Shares]) -> Shares:
    splits = set().union(*runs)
    return {split: sum(each.get(split, 0) for each in runs) / len(runs) for split in splits}


def _geometric_mean(ratios: list[float]) -> float:
    return math.prod(ratios) ** (1 / len(ratios))


def _commit() -> str:
    """Of the package that runs, with a mark of any changes to it that are not committed."""
    package = Path(treevidence.__file__).parent
    commit = run(["git", "rev-parse", "--short=10", "HEAD"], package).strip()
    changes = run(["git", "diff", "HEAD", "--", "."], package)
    return f"{commit}+{_digest(changes.encode())}" if changes else commit


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:10]
