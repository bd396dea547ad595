"""What the checks of `infer` share: data, a run limited by CPU time, and MrBayes."""

import argparse
import os
import subprocess
import time
import warnings
from pathlib import Path
from typing import Any

from treevidence.data.alignment import Alignment
from treevidence.formats.inputs import load_alignment, load_inputs
from treevidence.mcmc.results import PosteriorSample
from treevidence.mcmc.sampling import sample_posterior
from treevidence.models.specification import Model
from treevidence.study.catalogue import DOWNLOADS
from treevidence.study.references.from_mrbayes import commands, with_stand_ins
from treevidence.study.references.split_tables import splits_of

ROOT = Path(__file__).parents[2]
EXAMPLES = Path("/usr/share/doc/mrbayes/examples")
JC = Model.parse("JC", "exponential")
GTR_G = Model.parse("GTR+G", "gammadir")
BURN_IN = 0.1  # of MrBayes's runs


def parser(description: str | None) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    options.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("TREEVIDENCE_MIRROR") or ROOT / DOWNLOADS,
        help="the folder with DS1.nex and the others",
    )
    return options


def load(name: str, folder: Path) -> Alignment:
    """One of DS1 to DS9, or of MrBayes's examples."""
    for path in (folder / f"{name}.nex", folder / f"{name}.fasta", EXAMPLES / f"{name}.nex"):
        if path.exists():
            with warnings.catch_warnings(action="ignore"):
                return load_alignment(path)
    raise SystemExit(f"{name} is neither in {folder} nor in {EXAMPLES}")


def run(alignment: Alignment, model: Model, **options: Any) -> PosteriorSample:
    return sample_posterior(alignment, model, clock=time.process_time, **options)


def probabilities(sample: PosteriorSample) -> dict[int, float]:
    return dict(zip(sample.splits.splits, sample.splits.probabilities.tolist(), strict=True))


def mrbayes(alignment: Alignment, model: Model, generations: int, folder: Path) -> list[Path]:
    """The tree files of two cold chains. A finished run of the same script is used again."""
    script = commands(
        alignment,
        model,
        generations=generations,
        chains=1,
        seed=1,
        sample_every=generations // 5000,
        allow_beagle=True,
    )
    finished = folder / "finished.nex"
    if not finished.exists() or finished.read_text() != script:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "mb.nex").write_text(script)
        with (folder / "mb.log").open("w") as log:
            subprocess.run(
                ["mb", "mb.nex"], cwd=folder, stdin=subprocess.DEVNULL, stdout=log, check=True
            )
        finished.write_text(script)
    return [folder / f"mb.nex.run{number}.t" for number in (1, 2)]


def mrbayes_splits(alignment: Alignment, files: list[Path]) -> dict[int, float]:
    _, trees = load_inputs(with_stand_ins(alignment), files, burnin=BURN_IN)
    return splits_of({tree.topology: tree.reference or 1 for tree in trees})
