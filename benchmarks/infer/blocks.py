"""`infer --mrbayes` beside long runs of MrBayes and its `ss`, on small cuts of real data.

python benchmarks/infer/blocks.py [CASE ...] [--generations 600000] [--keep FOLDER]

The case with indels needs the folder of real analyses, in TREEVIDENCE_REAL.
"""

import os
import re
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import BURN_IN, EXAMPLES, ROOT, parser

import treevidence
from treevidence.formats.inputs import load_inputs
from treevidence.study.references.split_tables import splits_of

CASES = {
    "linked": r"""delete 1 7 9 10 12; exclude 151-.;
        partition p = 3: 1-.\3, 2-.\3, 3-.\3; set partition=p;
        lset applyto=(1,2) nst=2 rates=gamma; lset applyto=(3) nst=6 rates=invgamma;
        prset applyto=(2) statefreqpr=fixed(empirical); prset applyto=(1,3) ratepr=variable;""",
    "mixed": "delete 1 7 9 10 12; exclude 121-.; lset nst=mixed rates=gamma;",
    "constraints": """delete 1 9 10 12; exclude 81-.; lset nst=2 rates=gamma;
        constraint one hard = Homo_sapiens Gorilla Pan Hylobates;
        constraint two negative = Macaca_fuscata M_sylvanus;
        constraint three partial = Lemur_catta Pongo : Macaca_fuscata Pan;
        prset topologypr=constraints(one,two,three);""",
    "indels": """delete 8-.; exclude 1-7224; partition p = 2: 1-7945, 7946-.; set partition=p;
        lset applyto=(1) nst=2 rates=gamma; lset applyto=(2) coding=variable;
        prset applyto=(all) ratepr=variable;""",
}
# Under the default prior, with its trees of length 10, `ss` takes far longer to settle.
SHORT = "prset applyto=(all) brlenspr=unconstrained:exponential(10);"
STEPPINGS = 4


def analysis(case: str) -> str:
    """The data's own blocks are cut off."""
    path = EXAMPLES / "primates.nex"
    if case == "indels":
        path = Path(os.environ["TREEVIDENCE_REAL"], "shrubs.nex")
    data = re.split(r"(?i)begin mrbayes", path.read_text())[0]
    commands = "".join(f"{each.strip()};\n" for each in (CASES[case] + SHORT).split(";")[:-1])
    return f"{data}begin mrbayes;\nset autoclose=yes nowarn=yes seed=1 swapseed=1;\n{commands}"


def run_mrbayes(path: Path, script: str) -> str:
    """What it printed. A finished run of the same script is used again."""
    log = path.with_suffix(".log")
    if not (log.exists() and path.read_text() == script):
        path.parent.mkdir(parents=True, exist_ok=True)
        log.unlink(missing_ok=True)
        path.write_text(script)
        options = {"cwd": path.parent, "stdin": subprocess.DEVNULL, "capture_output": True}
        log.write_bytes(subprocess.run(["mb", path.name], check=True, **options).stdout)
    return log.read_text()


def sampling(start: str, settings: str, command: str, folder: Path) -> str:
    """By default the parameters get 1% of the moves each, and `ss` then errs by more than 1."""
    listed = run_mrbayes(folder / "moves.nex", f"{start}mcmc ngen=1 nruns=1 nchains=1;\nend;\n")
    moves = [name for name in re.findall(r"%   (\w+\(\S+\))\n", listed) if "V" not in name]
    # In 3.2.7a, Splitmerge2 samples too low a likelihood under nst=mixed: the more often it is
    # used, the further MrBayes strays from its own results with Splitmerge1 alone.
    chances = {name: 0 if "merge2" in name else 4 if "merge1" in name else 15 for name in moves}
    weights = (f"propset {name}$prob={chance};\n" for name, chance in sorted(chances.items()))
    return f"{start}mcmcp {settings};\n{''.join(weights)}{command};\nend;\n"


def compare(case: str, generations: int, folder: Path) -> None:
    settings = f"ngen={generations} nchains=1 printfreq={generations} checkpoint=no mcmcdiagn=no"
    start, path = analysis(case), folder / "moves.nex"
    script = sampling(start, f"{settings} samplefreq={generations // 20_000}", "mcmc", folder)
    run_mrbayes(folder / "mcmc.nex", script)
    settings += f" nruns={STEPPINGS} samplefreq=20"
    log = run_mrbayes(
        folder / "ss.nex", sampling(start, settings, "ss nsteps=30 alpha=0.3", folder)
    )
    steppings = pd.Series(map(float, re.findall(r"(?m)^\s+\d\s+(-\d+\.\d+)\s*$", log)))
    treevidence.infer(path, mrbayes=True, precision=0.002, output=folder / "ours")

    def splits(files: list[Path], burnin: float) -> dict[int, float]:
        _, trees = load_inputs(path, files, burnin=burnin)
        return splits_of({tree.topology: tree.reference or 1 for tree in trees})

    ours = splits([folder / "ours/samples.t"], 0)
    theirs = splits(sorted(folder.glob("mcmc.nex.run?.t")), BURN_IN)
    pairs = np.array([[ours.get(split, 0), theirs.get(split, 0)] for split in {*ours, *theirs}])
    rmsd = np.sqrt(np.mean(np.diff(pairs[pairs.max(axis=1) > 0.01]) ** 2))
    runs = [pd.read_table(each, skiprows=1) for each in sorted(folder.glob("mcmc.nex.run?.p"))]
    wanted = pd.concat([run[int(BURN_IN * len(run)) :] for run in runs]).drop(columns="Gen")
    found = pd.read_table(folder / "ours/samples.p", skiprows=1)[wanted.columns]
    gaps = ((found.mean() - wanted.mean()) / wanted.std()).abs()
    summary = pd.read_json(folder / "ours/summary.json", typ="series")
    print(
        f"{case}: split RMSD {rmsd:.4f}; means at most {gaps.max():.3f} deviations apart "
        f"({gaps.idxmax()}); evidence {summary.log_evidence:.2f} +- {summary.log_evidence_se:.2f}, "
        f"ss {steppings.mean():.2f} +- {steppings.sem():.2f}",
        flush=True,
    )


def main() -> None:
    options = parser(__doc__)
    options.add_argument("cases", nargs="*", default=list(CASES))
    options.add_argument("--generations", type=int, default=600_000, help="of each run")
    options.add_argument("--keep", type=Path, default=ROOT / "results/blocks")
    args = options.parse_args()
    warnings.simplefilter("ignore", treevidence.TreevidenceWarning)
    for case in args.cases:
        compare(case, args.generations, args.keep / case)


if __name__ == "__main__":
    main()
