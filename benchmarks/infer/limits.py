"""Wall-clock times with default settings, the gain from a second thread, and a run of 500 taxa.

python benchmarks/infer/limits.py [primates DS1 sceloporus threads large]

Run it on an otherwise idle machine. Memory is the process's peak, so run `large` alone for that.
"""

import resource
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from common import GTR_G, JC, load, parser

import treevidence
from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.mcmc.sampling import sample_posterior
from treevidence.models.simulate import random_topology, simulate_under

CHECKS = ("primates", "DS1", "sceloporus", "threads", "large")


def whole_job(name: str, alignment: Alignment, threads: int, **options: float) -> None:
    """With the choice of model, and all files written."""
    rows = ("".join(row) for row in np.array(list(DNA.letters))[alignment.states])
    began = time.monotonic(), time.process_time()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        sequences = dict(zip(alignment.taxa, rows, strict=True))
        result = treevidence.infer(
            sequences, output=Path(folder, "out"), threads=threads, **options
        )
    print(
        f"{name}: {time.monotonic() - began[0]:.1f} s ({time.process_time() - began[1]:.1f} s of "
        f"CPU), {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB\n{result!r}",
        flush=True,
    )


def scaling(name: str, alignment: Alignment) -> None:
    one, two = (sample_posterior(alignment, JC, seed=1, threads=count) for count in (1, 2))
    assert one.log_evidence == two.log_evidence
    times = one.diagnostics.seconds, two.diagnostics.seconds
    print(f"{name}: {times[0]:.1f} s, with two threads {times[1]:.1f}: {times[0] / times[1]:.2f}x")


def large() -> Alignment:
    rng = np.random.default_rng(1)
    topology = random_topology(500, rng)
    point = np.append(rng.exponential(0.01, 997), [1.5, 6, 0.7, 1.2, 9, 1.6, 0.5, 0.7, 0.6])
    return simulate_under(GTR_G, topology, point, 1500, rng)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("checks", nargs="*", default=CHECKS)
    options.add_argument("--threads", type=int, default=2)
    options.add_argument("--seconds", type=float, default=120, help="for the 500 taxa")
    args = options.parse_args()
    for check in args.checks:
        if check == "threads":
            for name in ("DS5", "DS7"):
                scaling(name, load(name, args.data))
        elif check == "large":
            whole_job("500 taxa", large(), args.threads, seconds=args.seconds)
        else:
            whole_job(check, load(check, args.data), args.threads)


if __name__ == "__main__":
    main()
