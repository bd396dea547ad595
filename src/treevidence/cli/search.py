"""The command `treevidence search`."""

from typing import TYPE_CHECKING, Annotated

import typer

from treevidence.cli.messages import INTERRUPTED, progress_bar, reported, say, warn
from treevidence.cli.options import (
    AlignmentFile,
    BranchPrior,
    DataKind,
    Dots,
    InfersBlock,
    InfersConstraint,
    ModelName,
    OtherPriors,
    PartitionScheme,
    Polytomies,
    PriorMean,
    Seed,
    Threads,
    matrix_files,
    partition_files,
    thread_count,
)
from treevidence.cli.outputs import (
    ConsensusFile,
    Outputs,
    PlotFile,
    SplitsFile,
    TableFile,
    TrprobsFile,
)
from treevidence.models.specification import DEFAULT_BRANCH_PRIOR, Model
from treevidence.settings import DEFAULT_SEED, Settings
from treevidence.treesearch.budget import DEFAULT_MAX_TREES, DEFAULT_SECONDS, Budget, Ending

if TYPE_CHECKING:
    from treevidence.commands.search import Findings

_ENDINGS = {
    Ending.EXHAUSTED: "the frontier was exhausted",
    Ending.SECONDS: "time ran out",
    Ending.MAX_TREES: "the limit on trees was reached",
    Ending.INTERRUPTED: "it was interrupted",
}


def search(
    alignment: AlignmentFile,
    start: Annotated[
        list[str] | None,
        typer.Option(metavar="TREES", help="Also start from the trees in this file."),
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help=f"Stop after S seconds.  [default: {DEFAULT_SECONDS}; none with --max-trees]",
        ),
    ] = None,
    max_trees: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Keep the N most probable trees found. The result then depends on the seed"
            f" alone.  [default: {DEFAULT_MAX_TREES}]",
        ),
    ] = None,
    dots: Dots = None,
    polytomies: Polytomies = None,
    data: DataKind = None,
    model: ModelName = None,
    partition: PartitionScheme = None,
    branch_prior: BranchPrior = DEFAULT_BRANCH_PRIOR,
    prior_mean: PriorMean = None,
    prior: OtherPriors = None,
    output: TableFile = None,
    splits: SplitsFile = None,
    consensus: ConsensusFile = None,
    trprobs: TrprobsFile = None,
    plot: PlotFile = None,
    seed: Seed = DEFAULT_SEED,
    threads: Threads = None,
    _constraint: InfersConstraint = None,
    _mrbayes: InfersBlock = False,
) -> None:
    """Find the probable trees of an alignment, with no MCMC.

    ALIGNMENT is DNA, RNA, proteins or discrete characters, in FASTA, PHYLIP, NEXUS or Clustal
    format. The prior on topologies is uniform.

    It writes the table of `estimate`, most probable tree first, and says how much of the
    posterior it may have missed. On Ctrl-C it writes what it has found.

    \b
    treevidence search genes.fasta -o trees.tsv --consensus consensus.nwk
    treevidence search genes.fasta --model HKY+G --partition codon
    treevidence search genes.fasta --start ml.nwk --max-trees 1000
    """
    with reported():
        outputs = Outputs(output, splits, consensus, trprobs, plot)
        outputs.check(
            [alignment, *(start or []), *partition_files(partition), *matrix_files(model)]
        )
        settings = Settings(Model.parse(model, branch_prior, prior_mean, prior))
        budget = Budget(seconds, max_trees)
        from treevidence.commands.search import analyse_alignment

        with progress_bar("trees") as progress:
            findings = analyse_alignment(
                alignment,
                start or None,
                settings,
                budget,
                partition=partition,
                data=data,
                dots=dots,
                polytomies=polytomies,
                seed=seed,
                threads=thread_count(threads),
                watch=lambda state: progress(len(state.scored), None) if progress else None,
            )
        try:
            outputs.write(findings.results)
        finally:
            _report(findings)
    if findings.ending is Ending.INTERRUPTED:
        raise typer.Exit(INTERRUPTED)


def _report(findings: "Findings") -> None:
    count = len(findings.results.topologies)
    say(findings.results.model_line)
    say(f"The search found {count:,} tree{'s' * (count > 1)}, and {_ENDINGS[findings.ending]}.")
    say(f"Log evidence: at least {findings.log_evidence:.3f}")
    say(f"Posterior mass missing: about {findings.missing_mass:.2%}")
    for doubt in findings.doubts:
        warn(doubt)
