"""Where the time goes outside the kernel, on DS5: for a draw, a tree, a process and a job."""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from suite.bench import ROOT, Bench, BenchError, Outcome, Table, Target
from suite.datasets import DOWNLOAD_FOLDER, Dataset, load
from suite.tasks.likelihood import BATCH
from suite.timing import race, run
from treevidence.data.alignment import Alignment
from treevidence.formats.inputs import load_inputs
from treevidence.likelihood.by_point.jc69 import JC69Likelihood
from treevidence.marginal.fits.cube_root import fit_laplace
from treevidence.marginal.fits.gaussian_proposal import CubeRootGaussian
from treevidence.marginal.fits.laplus import Peak, fit_gammas
from treevidence.marginal.posterior import Posterior
from treevidence.models.specification import Model
from treevidence.simd import vectorised
from treevidence.study.download import MIRROR_VARIABLE

Steps = dict[str, Callable[[], object]]
Row = tuple[str, str, float]

_HELP = "`treevidence --help`"
_IMPORTS = {
    "NumPy": "numpy",
    "what a workflow job needs": "treevidence.study.compute",
    "what `treevidence estimate` needs": "treevidence.cli.app, treevidence.commands.estimate",
    "pandas": "pandas",
    "dendropy": "dendropy",
}


def overheads(bench: Bench) -> Outcome:
    dataset = load("DS5")

    def rows_of(unit: str, steps: Steps, rounds: int, count: int = 1) -> list[Row]:
        times = race(steps, bench.size(rounds, 1))
        return [(unit, step, seconds / count) for step, seconds in times.items()]

    parsing: Steps = {"parsing": partial(load_inputs, *dataset.files)}
    rows = [
        *rows_of("draw", _steps_of_a_draw(dataset), 51, BATCH),
        *rows_of("tree", parsing, 5, len(dataset.trees)),
        *rows_of("tree", _steps_of_a_tree(dataset), 51),
        *rows_of("process", _steps_of_a_process(), 5),
        *_snakemake(bench),
    ]
    wall = race({_HELP: _steps_of_a_process()[_HELP]}, bench.size(7, 1), time.perf_counter)
    return Outcome(
        tables=[Table("overheads", ("for_each", "step", "seconds"), rows)],
        targets=[Target(f"wall seconds of {_HELP}", wall[_HELP], most=0.3)],
    )


def _posterior(dataset: Dataset) -> Posterior:
    return Posterior.of_tree(dataset.alignment, dataset.top, Model())


def _steps_of_a_draw(dataset: Dataset) -> Steps:
    posterior = _posterior(dataset)
    gammas = fit_gammas(Peak(posterior))
    gaussian = CubeRootGaussian.from_laplace(fit_laplace(posterior))
    points, _ = gammas.draw(BATCH, np.random.default_rng(1))
    normals = partial(vectorised.standard_normals, 1, BATCH, posterior.dimension)
    one_site = Alignment(dataset.alignment.taxa, dataset.alignment.states[:, :1])
    return {
        "likelihood": partial(posterior.likelihood.values, points),
        "likelihood of one site: mostly an `exp` a branch": partial(
            JC69Likelihood(one_site, dataset.top).values, points
        ),
        "likelihood and gradient": partial(posterior.likelihood.gradients, points),
        "normal random numbers": normals,
        "gamma random numbers": partial(vectorised.gammas, 1, BATCH, gammas.shapes, gammas.rates),
        "gamma proposal's density: mostly a `log` a branch": partial(gammas.log_density, points),
        "prior's density": partial(posterior.prior.log_density, points),
        "cube-root proposal: correlating, cubing and the Jacobian": partial(
            vectorised.softened_cubes, normals(), gaussian.mean, gaussian.factor, gaussian.softness
        ),
    }


def _steps_of_a_tree(dataset: Dataset) -> Steps:
    posterior = _posterior(dataset)
    return {
        "rooting, and building the plan": lambda: (
            JC69Likelihood(dataset.alignment, dataset.top).plan
        ),
        "one gradient with the Hessian's diagonal": partial(
            posterior.likelihood.derivatives, posterior.start
        ),
        "finding the mode": partial(Peak, posterior),
        "the cube-root mode with its full Hessian": partial(fit_laplace, posterior),
    }


def _steps_of_a_process() -> Steps:
    arguments = {
        "starting Python": ["-c", "pass"],
        **{
            f"starting, and importing {what}": ["-c", f"import {m}"] for what, m in _IMPORTS.items()
        },
        _HELP: ["-m", "treevidence", "--help"],
    }
    return {step: partial(run, [sys.executable, *words]) for step, words in arguments.items()}


def _snakemake(bench: Bench) -> list[Row]:
    """From two runs of the real workflow that differ in their number of one-tree ML jobs."""

    def workflow(jobs: int) -> None:
        command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
        config = ["datasets=DS5", "methods=ML", "batch_size=1", f"top={jobs}"]
        folder = Path(tempfile.mkdtemp(dir=bench.scratch))
        mirror = {MIRROR_VARIABLE: str(DOWNLOAD_FOLDER)}
        run([*command, "estimates", "--cores", 1, "--config", *config], folder, **mirror)
        if (made := len(list(folder.glob("results/*/work/DS5/*/ML*/*.tsv")))) != jobs:
            raise BenchError(f"the workflow ran {made} ML jobs, not {jobs}")

    few, many = 2, bench.size(32, 6)
    times = race({jobs: partial(workflow, jobs) for jobs in (few, many)}, 1)
    a_job = (times[many] - times[few]) / (many - few)
    return [
        ("job", "Snakemake, with the job's own process", a_job),
        ("run", "starting Snakemake and preparing one dataset", times[few] - few * a_job),
    ]
