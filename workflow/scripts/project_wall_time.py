"""Project a study's wall time on a cluster from the job times in its jobs.tsv."""

import argparse
import heapq
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from treevidence.formats.tables.frames import read_table
from treevidence.marginal.estimators.table import FAMILIES, METHODS


def stage(task: str) -> str:
    """A method that reads stored summaries waits for its family's job."""
    family = METHODS[task].family if task in METHODS else "custom"
    return family if FAMILIES[family].summarise else task


def sequences(jobs: pd.DataFrame, overhead: float, batch_size: int | None) -> list[list[float]]:
    """The seconds of each job, in groups that are taken to run one after the other."""
    groups = []
    for _, group in jobs.groupby(["dataset", "block", jobs["task"].map(stage)]):
        parts = -(-group["trees"].iloc[0] // batch_size) if batch_size else 1
        groups += [(group["seconds"] / parts + overhead).tolist()] * parts
    return groups


def wall_seconds(durations: Iterable[float], cores: int) -> float:
    """Give each, longest first, to the core that is free soonest."""
    free_at = [0.0] * cores
    for seconds in sorted(durations, reverse=True):
        heapq.heapreplace(free_at, free_at[0] + seconds)
    return max(free_at)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="a finished folder, such as results/paper")
    parser.add_argument("--cores", type=int, nargs="+", default=[100, 1000])
    parser.add_argument(
        "--overhead", type=float, default=10, help="seconds to queue and start a job (default 10)"
    )
    parser.add_argument("--batch-size", type=int, help="cut jobs down to this many trees")
    arguments = parser.parse_args()
    table = arguments.results / "jobs.tsv"
    if not table.exists():
        parser.error(f"there is no {table}; give the folder of a finished run")
    jobs = read_table(table)
    groups = sequences(jobs, arguments.overhead, arguments.batch_size)
    print(f"{jobs['seconds'].sum() / 3600:.2f} CPU hours in {sum(map(len, groups))} jobs")
    for cores in arguments.cores:
        print(f"{cores} cores: {wall_seconds(map(sum, groups), cores) / 60:.1f} minutes")


if __name__ == "__main__":
    main()
