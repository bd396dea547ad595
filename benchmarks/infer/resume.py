"""What do checkpoints cost, and what does resuming with half the precision save?

python benchmarks/infer/resume.py [--dataset DS5] [--precision 0.003]
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from common import parser

import treevidence
from treevidence.mcmc.checkpoint import Checkpoint
from treevidence.mcmc.ensemble import Ensemble


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--dataset", default="DS5")
    options.add_argument("--precision", type=float, default=0.003, help="that of the first run")
    args = options.parse_args()
    saves, save = [], Checkpoint.save

    def timed(checkpoint: Checkpoint, ensemble: Ensemble) -> None:
        began = time.monotonic()
        save(checkpoint, ensemble)
        saves.append(time.monotonic() - began)

    Checkpoint.save = timed

    def cpu_seconds(folder: Path, precision: float) -> float:
        began, used = time.monotonic(), time.process_time()
        saves.clear()
        result = treevidence.infer(
            args.data / f"{args.dataset}.nex",
            output=folder,
            model="JC",
            precision=precision,
            seconds=3600,
            resume=True,
        )
        used, megabytes = time.process_time() - used, size(folder) / 1e6
        print(
            f"{folder.name} at {precision:g}: {used:.1f} CPU s, converged {result.converged}; "
            f"{len(saves)} saves of up to {megabytes:.0f} MB took "
            f"{sum(saves) / (time.monotonic() - began):.1%} of the time",
            flush=True,
        )
        return used

    with TemporaryDirectory() as scratch:
        cpu_seconds(Path(scratch, "resumed"), args.precision)
        resumed = cpu_seconds(Path(scratch, "resumed"), args.precision / 2)
        fresh = cpu_seconds(Path(scratch, "fresh"), args.precision / 2)
    print(f"Resuming cost {resumed / fresh:.0%} of a fresh run (target: at most 85%).")


def size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.glob("infer-checkpoint/*"))


if __name__ == "__main__":
    main()
