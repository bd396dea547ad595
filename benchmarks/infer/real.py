"""Run `treevidence infer` on real analyses, and check its errors between seeds or against MrBayes.

python benchmarks/infer/real.py grasses frogs
python benchmarks/infer/real.py fungi --seed 1 2 3 --seconds 120
python benchmarks/infer/real.py lizards --reuse --mrbayes run1.t run2.t run3.t run4.t

TREEVIDENCE_REAL names the folder with the data. Each run keeps its results and its log.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

sys.path.append(str(Path(__file__).resolve().parents[1]))

from suite.bench import ROOT
from suite.real_data import (
    ANALYSES,
    JUDGED_ABOVE,
    NO_FOLDER,
    credit,
    error_between,
    real_folder,
    tabulated,
)

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.inputs import load_inputs
from treevidence.formats.trees.newick_writer import quote_name
from treevidence.study.references.from_mrbayes import with_stand_ins
from treevidence.study.references.split_tables import splits_of
from treevidence.trees.splits import smaller_side

HEADER = "dataset seed model seconds cpu_seconds tree_converged split_error log_evidence error GB"
UNCERTAIN = (0.05, 0.95)
FAR = 4  # combined errors


class Run(NamedTuple):
    summary: dict[str, Any]  # with NaN for what is unknown
    probabilities: dict[str, float]  # by the taxa of the split, as in splits.tsv
    errors: dict[str, float]


def infer(name: str, seed: int, data: Path, args: argparse.Namespace) -> Run:
    analysis, folder = ANALYSES[name], args.output / name / f"seed{seed}"
    options = {
        "partition": analysis.scheme(data),
        "model": args.model or analysis.model,
        "data": analysis.data,
        "seconds": args.seconds,
        "threads": args.threads,
        "seed": seed,
    }
    words = [str(data / analysis.file)]
    words += [f"--{option}={value}" for option, value in options.items() if value is not None]
    record = folder / "cost.json"
    if not (args.reuse and record.exists() and json.loads(record.read_bytes())["words"] == words):
        record.unlink(missing_ok=True)
        record.write_text(json.dumps({"words": words, **measure(words, folder)}))
    cost = json.loads(record.read_bytes())
    written = json.loads((folder / "summary.json").read_bytes())
    summary = {key: math.nan if value is None else value for key, value in written.items()}
    print(
        f"{name}\t{seed}\t{summary['model']}\t{cost['seconds']:.1f}\t{cost['cpu_seconds']:.1f}\t"
        f"{summary['tree_converged']}\t{summary['split_error']:.2g}\t{summary['log_evidence']:.2f}\t"
        f"{summary['log_evidence_se']:.2g}\t{cost['bytes'] / 1e9:.2f}",
        flush=True,
    )
    table = pd.read_csv(folder / "splits.tsv", sep="\t", index_col="taxa")
    return Run(summary, table["probability"].to_dict(), table["probability_se"].to_dict())


def measure(words: list[str], folder: Path) -> dict[str, float]:
    """The whole command, from its start to its exit."""
    folder.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "treevidence", "infer", *words, f"--output={folder}"]
    began = time.monotonic()
    with (folder / "log.txt").open("w") as log, subprocess.Popen(command, stderr=log) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed:\n{(folder / 'log.txt').read_text()[-1000:]}")
    return {
        "seconds": time.monotonic() - began,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "bytes": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
    }


def rms(values: Any) -> float:
    return math.sqrt(np.square(values).mean())


def far_apart(probabilities: Floats, errors: Floats) -> str:
    """How often an uncertain split differs by several errors, over all pairs of rows."""
    pooled = probabilities.mean(axis=0)
    is_uncertain = (pooled > UNCERTAIN[0]) & (pooled < UNCERTAIN[1])
    rows = zip(probabilities[:, is_uncertain], errors[:, is_uncertain], strict=True)
    is_far = [abs(p - q) > FAR * np.hypot(s, t) for (p, s), (q, t) in combinations(rows, 2)]
    if not is_uncertain.any() or not np.isfinite(errors).all():
        return "no uncertain split has a known error"
    return (
        f"{np.mean(is_far):.1%} of {is_uncertain.sum()} uncertain splits differ by {FAR} combined "
        "errors (target: at most 1%)"
    )


def between_seeds(runs: list[Run]) -> str:
    probabilities = tabulated([run.probabilities for run in runs])
    seen, reported = error_between(probabilities), rms([run.summary["split_error"] for run in runs])
    far = far_apart(probabilities, tabulated([run.errors for run in runs]))
    evidence = np.std([run.summary["log_evidence"] for run in runs], ddof=1)
    models = {run.summary["model"] for run in runs}
    return (
        f"between seeds, splits deviate by {seen:.2g}, {seen / reported:.2f} times the reported "
        f"error (target: 0.5 to 1.5); {far}; the log evidence deviates by {evidence:.2g}, "
        f"{evidence / rms([run.summary['log_evidence_se'] for run in runs]):.2f} times its error"
    ) + "; THE SEEDS CHOSE DIFFERENT MODELS" * (len(models) > 1)


def mrbayes_run(alignment: Alignment, file: Path, burnin: float) -> dict[str, float]:
    try:
        _, trees = load_inputs(with_stand_ins(alignment), file, burnin=burnin)
    except InputError:  # the script was not ours, so the taxa have their own names
        _, trees = load_inputs(alignment, file, burnin=burnin)
    shares = splits_of({tree.topology: tree.reference or 1 for tree in trees})
    names = list(map(quote_name, alignment.taxa))
    return {",".join(smaller_side(split, names)): share for split, share in shares.items()}


def against_mrbayes(runs: list[Run], theirs: list[dict[str, float]]) -> str:
    """The mean of our seeds against the mean of its runs."""
    ours, other = np.split(tabulated([*(run.probabilities for run in runs), *theirs]), [len(runs)])
    our_errors = tabulated([*(run.errors for run in runs), *theirs])[: len(runs)]
    means = np.array([ours.mean(axis=0), other.mean(axis=0)])
    variances = [np.square(our_errors).mean(axis=0), other.var(axis=0, ddof=1)]
    errors = np.sqrt(np.array(variances) / [[len(ours)], [len(other)]])
    judged = means.mean(axis=0) > JUDGED_ABOVE
    apart, (our, their) = rms(np.diff(means[:, judged], axis=0)), map(rms, errors[:, judged])
    return (
        f"splits differ from MrBayes's by {apart:.2g}, {apart / math.hypot(our, their):.2f} times "
        f"the combined error (ours {our:.2g}, its {their:.2g} from {len(theirs)} runs); "
        f"{far_apart(means, errors)}"
    )


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("datasets", nargs="+", choices=ANALYSES, metavar="DATASET", help=", ".join(ANALYSES))
    add("--seed", type=int, nargs="+", default=[1], help="one or several")
    add("--seconds", type=float, help="default: that of infer, which may give up the evidence")
    add("--threads", type=int, help="default: that of infer")
    add("--model", help="in place of the analysis's own")
    add("--output", type=Path, default=ROOT / "results" / "real", metavar="FOLDER")
    add("--reuse", action="store_true", help="read the kept runs that had the same options")
    add("--mrbayes", type=Path, nargs="+", metavar="FILE", help="a .t file for each of its runs")
    add("--burnin", type=float, default=0.25, help="of those files (default: 0.25)")
    args = parser.parse_args()
    if args.mrbayes and (len(args.mrbayes) < 2 or len(args.datasets) > 1):
        parser.error("--mrbayes needs one dataset, and at least two runs to judge their error")
    return args


def main() -> None:
    args = parse_options()
    if (data := real_folder()) is None:
        sys.exit(NO_FOLDER)
    # Before our runs, so that a wrong file costs no time.
    theirs = [
        mrbayes_run(ANALYSES[args.datasets[0]].alignment(data), file, args.burnin)
        for file in args.mrbayes or []
    ]
    print(*HEADER.split(), sep="\t", flush=True)
    for name in args.datasets:
        runs = [infer(name, seed, data, args) for seed in dict.fromkeys(args.seed)]
        if len(runs) > 1:
            print(f"# {name}: {between_seeds(runs)}", flush=True)
        if theirs:
            print(f"# {name}: {against_mrbayes(runs, theirs)}")
    print(f"# {credit(args.datasets)}")


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(f"error: {error}")
