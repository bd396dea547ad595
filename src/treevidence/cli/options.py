"""Arguments and options that any command which analyses an alignment takes."""

import os
from typing import Annotated

import typer

from treevidence.cli.messages import reported
from treevidence.errors import InputError
from treevidence.models.prior_notation import DEFAULT_PRIOR_MEAN
from treevidence.models.substitution import matrix_file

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
DataKind = Annotated[
    str | None,
    typer.Option(
        "--data",
        metavar="KIND",
        help="What the alignment holds, if in doubt: dna, protein, standard or restriction. Of a"
        " mixed file, take that kind, or all.  [default: told from the file; of a mixed one, DNA]",
    ),
]
Dots = Annotated[
    str | None,
    typer.Option(
        "--dots",
        metavar="READING",
        help="What a dot in a sequence is, unless the file says: gap, or match (the first"
        " sequence's state).",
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
    "For DNA: JC, F81, K80, HKY, TN93, TIM, TVM, SYM, GTR or a variant. For proteins: LG, WAG, JTT"
    " or another, or a file in PAML's format. For standard characters: Mk. For restriction data:"
    " F81. Add +F, +I, +G or +ASC if wanted."
)
PARTITION_HELP = (
    "Give subsets of the sites their own parameters: none, codon, the name of a partition in the"
    " NEXUS alignment, or a file from RAxML, IQ-TREE or PartitionFinder."
)
ModelName = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="NAME",
        help=f"The substitution model. {MODEL_HELP}  [default: JC, LG, Mk+ASC or F81, by the data]",
    ),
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


def _refuse_outside_infer(option: typer.CallbackParam, value: object) -> None:
    if value:
        with reported():
            raise InputError(
                f"{option.opts[0]} is for infer alone. No other command has constraints, links "
                "among subsets or mixed models."
            )


# The other commands take these only to say whose they are.
InfersConstraint = Annotated[
    list[str] | None, typer.Option("--constraint", hidden=True, callback=_refuse_outside_infer)
]
InfersBlock = Annotated[
    bool, typer.Option("--mrbayes", hidden=True, callback=_refuse_outside_infer)
]


def partition_files(*schemes: str | None) -> list[str]:
    """Those of the schemes that are files, which an output must not overwrite."""
    return [scheme for scheme in schemes if scheme and os.path.isfile(os.path.expanduser(scheme))]


def matrix_files(*models: str | None) -> list[str]:
    """The files that these models begin with, which an output must not overwrite."""
    names = (name for model in models if model for name in (model, *model.split(",")))
    return [path for name in names if (path := matrix_file(name))]


def thread_count(wanted: int | None) -> int:
    if wanted is not None:
        return wanted
    # On a cluster, the cores that the job may use are fewer than the node has.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
