"""Arguments and options that any command which analyses an alignment takes."""

import os
from typing import Annotated

import typer

# A command's own help describes its arguments: typer would list them with their Python types.
AlignmentFile = Annotated[str, typer.Argument(metavar="ALIGNMENT", hidden=True)]
PriorMean = Annotated[
    float | None, typer.Option("--prior-mean", metavar="X", help="Prior mean of a branch's length.")
]
Seed = Annotated[
    int, typer.Option("--seed", metavar="S", help="The same seed gives the same numbers.")
]
Threads = Annotated[
    int | None,
    typer.Option("--threads", metavar="T", help="Threads to use.  [default: one for each core]"),
]


def thread_count(wanted: int | None) -> int:
    if wanted is not None:
        return wanted
    # On a cluster, the cores that the job may use are fewer than the node has.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
