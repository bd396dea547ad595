"""The command `treevidence estimate`."""

from typing import Annotated

import typer

from treevidence.cli.messages import progress_bar, reported, say, warn
from treevidence.cli.options import (
    AlignmentFile,
    BranchPrior,
    Burnin,
    DataKind,
    Dots,
    InfersBlock,
    InfersConstraint,
    ModelName,
    OtherPriors,
    PartitionScheme,
    Polytomies,
    PriorMean,
    Prune,
    Seed,
    Threads,
    Top,
    TreeFiles,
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
from treevidence.marginal.estimators.table import DEFAULT_METHOD
from treevidence.models.specification import DEFAULT_BRANCH_PRIOR, Model
from treevidence.settings import CLIS_DRAWS, DEFAULT_SEED, MAX_TARGET_DRAWS, PAPER_DRAWS, Settings


def estimate(
    alignment: AlignmentFile,
    trees: TreeFiles,
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            "-m",
            metavar="NAMES",
            help="Methods, separated by commas, or all. `treevidence methods` lists them."
            f"  [default: {DEFAULT_METHOD}]",
        ),
    ] = None,
    top: Top = None,
    burnin: Burnin = 0,
    prune: Prune = False,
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
    replicates: Annotated[
        int, typer.Option(metavar="R", help="Independent runs of each random method.")
    ] = 1,
    seed: Seed = DEFAULT_SEED,
    threads: Threads = None,
    draws: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Draws of an importance sampler."
            f"  [default: {CLIS_DRAWS} for CLIS, {PAPER_DRAWS} for the others]",
        ),
    ] = None,
    target_se: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="Let an importance sampler draw until its standard error is below X."
            f" Then --draws is the cap on its draws, by default {MAX_TARGET_DRAWS}.",
        ),
    ] = None,
    chain_draws: Annotated[
        int, typer.Option(metavar="N", help="Draws kept from a Markov chain or a rung.")
    ] = Settings.chain_draws,
    rungs: Annotated[
        int, typer.Option(metavar="N", help="Powers in the ladder of SS, PS, MPS and GSS.")
    ] = Settings.rungs,
    ladder_shape: Annotated[
        float, typer.Option(metavar="X", help="The powers are quantiles of Beta(X, 1).")
    ] = Settings.ladder_shape,
    live_points: Annotated[
        int, typer.Option(metavar="N", help="Live points of NS.")
    ] = Settings.live_points,
    shm_delta: Annotated[
        float, typer.Option(metavar="X", help="The prior's share in the mixture of SHM.")
    ] = Settings.shm_delta,
    _constraint: InfersConstraint = None,
    _mrbayes: InfersBlock = False,
) -> None:
    """Estimate the marginal likelihood and probability of each tree.

    ALIGNMENT is DNA, RNA, proteins or discrete characters, in FASTA, PHYLIP, NEXUS or Clustal
    format. TREES are Newick or NEXUS files, such as those of MrBayes, BEAST and IQ-TREE; several
    are pooled.

    Branch lengths and the model's parameters are integrated out. Probabilities are relative to
    the trees given. The table is readable on a terminal, and TSV otherwise. A file named - is
    standard input or output.

    \b
    treevidence estimate genes.fasta candidates.nwk
    treevidence estimate genes.fasta candidates.nwk --model GTR+I+G --branch-prior gammadir
    treevidence estimate genes.nex run1.t run2.t --burnin 0.25 --top 100
    """
    with reported():
        outputs = Outputs(output, splits, consensus, trprobs, plot)
        outputs.check([alignment, *trees, *partition_files(partition), *matrix_files(model)])
        settings = Settings(
            model=Model.parse(model, branch_prior, prior_mean, prior),
            draws=draws,
            target_se=target_se,
            chain_draws=chain_draws,
            rungs=rungs,
            ladder_shape=ladder_shape,
            live_points=live_points,
            shm_delta=shm_delta,
        )
        from treevidence.commands.estimate import estimate_inputs

        with progress_bar("trees") as progress:
            results, doubts = estimate_inputs(
                alignment,
                trees,
                method or DEFAULT_METHOD,
                settings,
                partition=partition,
                top=top,
                burnin=burnin,
                prune=prune,
                data=data,
                dots=dots,
                polytomies=polytomies,
                replicates=replicates,
                seed=seed,
                threads=thread_count(threads),
                progress=progress,
            )
        try:
            outputs.write(results)
            say(results.model_line)
            used = len(results.topologies)
            say(f"Probabilities are relative to the trees given ({used:,} used), not to all trees.")
        finally:
            for doubt in doubts:
                warn(doubt)
