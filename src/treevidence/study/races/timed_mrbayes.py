"""MrBayes as a rival: stopped by a limit on its CPU time, and then read as of earlier times."""

import math
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from treevidence.data.alignment import Alignment
from treevidence.errors import EstimationError, InputError
from treevidence.formats.inputs import load_inputs
from treevidence.models.specification import Model
from treevidence.study.models import require_in_mrbayes
from treevidence.study.references.from_mrbayes import commands, with_stand_ins
from treevidence.trees.topology import Topology

STEP = 1.25  # between the times at which a curve is measured

_BURNIN = 0.25  # its default
_ENDLESS = 2_000_000_000  # generations
_LARGEST_SEED = 2**31 - 2
_POLL_SECONDS = 0.05


class Chains(NamedTuple):
    runs: int
    chains: int
    sample_every: int


DEFAULT = Chains(2, 4, 500)
ONE_COLD_CHAIN = Chains(1, 1, 200)


class TimedMrBayes:
    def __init__(self, alignment: Alignment, model: Model, seed: int, folder: Path) -> None:
        """Refuses what MrBayes cannot do, so make it before spending time on our own run."""
        program = shutil.which("mb")
        if program is None:
            raise InputError(
                "this target compares with MrBayes (`mb`), which is not installed. "
                "Install the Debian or Bioconda package mrbayes"
            )
        if len(alignment.taxa) < 4:
            raise InputError("MrBayes needs at least 4 taxa")
        require_in_mrbayes(model, alignment)
        self._program, self._alignment, self._model = program, alignment, model
        self._seed, self._folder = seed % _LARGEST_SEED or _LARGEST_SEED, folder

    def follow(
        self, chains: Chains, limit: int, also: Iterable[float] = ()
    ) -> Iterator[tuple[float, dict[Topology, float]]]:
        """Rising CPU times, with those of `also`, and the trees' frequencies if stopped then.

        Every generation is taken to cost the same.
        """
        with tempfile.TemporaryDirectory(dir=self._folder, prefix=".partial-") as scratch:
            spent = self._run(chains, limit, Path(scratch))
            names = [f"run{run}.t" for run in range(1, chains.runs + 1)]
            files = [Path(scratch, f"mb.nex.{n}") for n in (names if chains.runs > 1 else ["t"])]
            # The last line may have been cut short.
            lines = {f: f.read_text().split("\n")[:-1] if f.exists() else [] for f in files}
            steps = STEP ** np.arange(math.log(spent, STEP))
            for seconds in sorted({*steps.tolist(), *also, spent}):
                yield seconds, self._frequencies(lines, seconds / spent)

    def _run(self, chains: Chains, limit: int, folder: Path) -> float:
        script = commands(
            self._alignment,
            self._model,
            generations=_ENDLESS,
            seed=self._seed,
            runs=chains.runs,
            chains=chains.chains,
            sample_every=chains.sample_every,
            allow_beagle=True,
        )
        (folder / "mb.nex").write_text(script)
        # The system's own limit counts clock ticks, and on a busy machine can strike well before
        # the time is used. It serves only to end a MrBayes that has outlived this process.
        backstop = 2 * limit + 5
        with subprocess.Popen(
            [self._program, "mb.nex"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (backstop, backstop)),
        ) as running:
            try:
                while running.poll() is None:
                    spent = sum(psutil.Process(running.pid).cpu_times()[:2])
                    if spent >= limit:
                        return float(spent)
                    time.sleep(_POLL_SECONDS)
            except psutil.NoSuchProcess:
                pass
            finally:
                running.kill()
        raise EstimationError("MrBayes stopped early; its output is above")

    def _frequencies(self, written: dict[Path, list[str]], share: float) -> dict[Topology, float]:
        for file, lines in written.items():
            trees = sum(line.lstrip().startswith("tree ") for line in lines)
            if not trees:
                return {}
            unseen = max(trees - math.ceil(trees * share), 0)
            file.write_text("\n".join([*lines[: len(lines) - unseen], "end;"]))
        _, distinct = load_inputs(with_stand_ins(self._alignment), list(written), burnin=_BURNIN)
        return {tree.topology: tree.reference or 1 for tree in distinct}
