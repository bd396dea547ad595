"""Arguments and options that any command which analyses an alignment takes."""

import os
from typing import Annotated

import typer

from treevidence.models.prior_notation import DEFAULT_PRIOR_MEAN

# A command's own help describes its arguments: typer would list them with their Python types.
AlignmentFile = Annotated[str, typer.Argument(metavar="ALIGNMENT", hidden=True)]
TreeFiles = Annotated[list[str], typer.Argument(metavar="TREES", hidden=True)]
Top = Annotated[
    int | None,
    typer.Option(
        "--top", metavar="N", help="Keep the N trees of highest weight, or else the first N."
    ),
]
Burnin = Annotated[
    float,
    typer.Option(
        "--burnin",
        metavar="X",
        help="Drop the start of each tree file: a fraction if below 1, else a count.",
    ),
]
Prune = Annotated[
    bool, typer.Option("--prune", help="Keep only the taxa that trees and alignment share.")
]
Dots = Annotated[
    str | None,
    typer.Option(
        "--dots",
        metavar="READING",
        help="What a dot in a sequence is, unless the file says: gap, or match (the first"
        " sequence's base).",
    ),
]
Polytomies = Annotated[
    str | None,
    typer.Option(
        "--polytomies",
        metavar="ACTION",
        help="For a tree with a polytomy: resolve (each resolution becomes a tree, sharing its"
        " weight) or skip.",
    ),
]

MODEL_HELP = (
    "JC, F81, K80, HKY, TN93, TIM, TVM, SYM, GTR or a variant, with +I, +G or both if wanted."
)
PARTITION_HELP = (
    "Give subsets of the sites their own parameters: none, codon, the name of a partition in the"
    " NEXUS alignment, or a file in RAxML's or IQ-TREE's form."
)
ModelName = Annotated[
    str, typer.Option("--model", metavar="NAME", help=f"The substitution model: {MODEL_HELP}")
]
BranchPrior = Annotated[
    str,
    typer.Option(
        "--branch-prior",
        metavar="PRIOR",
        help="The prior on branch lengths: exponential, or MrBayes's compound Dirichlet, gammadir."
        " Either takes numbers, as in 'gammadir(1,0.1,1,1)'.",
    ),
]
PriorMean = Annotated[
    float | None,
    typer.Option(
        "--prior-mean",
        metavar="X",
        help=f"A branch's mean under the exponential prior.  [default: {DEFAULT_PRIOR_MEAN}]",
    ),
]
OtherPriors = Annotated[
    list[str] | None,
    typer.Option(
        "--prior",
        metavar="NAME=PRIOR",
        help="The prior of shape, pinvar, rates, frequencies or multipliers, as in"
        " 'shape=exponential(2)'. It can be repeated.  [default: those of MrBayes]",
    ),
]
PartitionScheme = Annotated[
    str | None, typer.Option("--partition", metavar="SCHEME", help=PARTITION_HELP)
]
Seed = Annotated[
    int, typer.Option("--seed", metavar="S", help="The same seed gives the same numbers.")
]
Threads = Annotated[
    int | None,
    typer.Option("--threads", metavar="T", help="Threads to use.  [default: one for each core]"),
]


def partition_files(*schemes: str | None) -> list[str]:
    """Those of the schemes that are files, which an output must not overwrite."""
    return [scheme for scheme in schemes if scheme and os.path.isfile(os.path.expanduser(scheme))]


def thread_count(wanted: int | None) -> int:
    if wanted is not None:
        return wanted
    # On a cluster, the cores that the job may use are fewer than the node has.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
