"""How a sweep's cost grows with subsets and with taxa, and what a second thread gains.

python benchmarks/infer/scaling.py [subsets] [taxa] [threads]
"""

import time
from dataclasses import replace

import numpy as np
from common import GTR_G, parser

from treevidence.data.alignment import Alignment
from treevidence.mcmc.effort import Shares
from treevidence.mcmc.ensemble import RUNS, Pace
from treevidence.mcmc.pacing import LEAST_SHARE
from treevidence.mcmc.sampling import Sampler
from treevidence.models.partition import Partition, Subset
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.models.specification import Model

COORDINATES = [1.5, 6, 0.7, 1.2, 9, 1.6, 0.5, 0.7, 0.6]
GENE = 500  # sites


def simulated(taxa: int, sites: int) -> Alignment:
    rng = np.random.default_rng(1)
    point = np.append(rng.exponential(0.03, 2 * taxa - 3), COORDINATES)
    return simulate_under(GTR_G, random_topology(taxa, rng), point, sites, rng)


def genes(count: int) -> tuple[Alignment, Model]:
    subsets = (Subset(str(i), tuple(range(GENE * i, GENE * (i + 1)))) for i in range(count))
    partition = Partition("genes", tuple(subsets))
    return simulated(30, GENE * count), replace(GTR_G, partition=partition)


def sweep_seconds(
    alignment: Alignment, model: Model, threads: tuple[int, ...] = (1,)
) -> list[float]:
    """Of whole rounds, with their jumps, learning and scouting, for each number of threads."""
    sampler = Sampler(alignment, model, None, 1e6, max(threads), 1, None)
    ensemble, allowed = sampler.ensemble, sampler.context.threads
    ensemble.settle(None)
    ensemble.pace = Pace(shares=Shares(LEAST_SHARE))
    ensemble.advance()
    clock, seconds = time.process_time if threads == (1,) else time.monotonic, []
    for count in threads:
        sampler.context.threads = min(count, allowed)
        began, sampled, rounds = clock(), ensemble.sampled, ensemble.rounds
        while clock() - began < 5 or ensemble.rounds < rounds + 2:
            ensemble.advance()
        seconds.append((clock() - began) / (RUNS * (ensemble.sampled - sampled)))
    return seconds


def show(name: str, first: float, second: float) -> None:
    print(f"{name}: {1e3 * first:.3g} and {1e3 * second:.3g} ms a sweep", end=", ")
    print(f"a ratio of {max(first, second) / min(first, second):.2f}", flush=True)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("checks", nargs="*", default=["subsets", "taxa", "threads"])
    checks = options.parse_args().checks
    if "subsets" in checks:
        show("8 and 80 subsets", *(sweep_seconds(*genes(count))[0] for count in (8, 80)))
    if "taxa" in checks:
        sizes = (simulated(taxa, GENE) for taxa in (200, 2000))
        show("200 and 2,000 taxa", *(sweep_seconds(each, GTR_G)[0] for each in sizes))
    if "threads" in checks:
        show("1 and 2 threads", *sweep_seconds(simulated(100, 100_000), GTR_G, (1, 2)))


if __name__ == "__main__":
    main()
