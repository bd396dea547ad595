"""The command `treevidence compare`."""

import io
from typing import TYPE_CHECKING, Annotated

import typer

from treevidence.cli.messages import progress_bar, reported, say, warn
from treevidence.cli.options import (
    MODEL_HELP,
    PARTITION_HELP,
    AlignmentFile,
    BranchPrior,
    Burnin,
    DataKind,
    Dots,
    InfersBlock,
    InfersConstraint,
    OtherPriors,
    Polytomies,
    PriorMean,
    Prune,
    Seed,
    Threads,
    Top,
    matrix_files,
    partition_files,
    thread_count,
)
from treevidence.cli.outputs import Outputs, TableFile
from treevidence.comparison.candidates import (
    DEFAULT_BRANCH_PRIOR,
    DEFAULT_MATRICES,
    DEFAULT_TARGET_SE,
)
from treevidence.formats.tables.tsv import tsv_text
from treevidence.models.prior_notation import parse_priors
from treevidence.settings import DEFAULT_SEED

if TYPE_CHECKING:
    from treevidence.comparison.model_choice import Comparison


def compare(
    alignment: AlignmentFile,
    trees: Annotated[list[str] | None, typer.Argument(metavar="TREES", hidden=True)] = None,
    data: DataKind = None,
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help=f"Models, separated by commas, or all. {MODEL_HELP}"
            f"  [default: {', '.join(DEFAULT_MATRICES)}, each plain, +I, +G and +I+G;"
            " or the usual ones of the other kinds of data]",
        ),
    ] = None,
    partition: Annotated[
        list[str] | None,
        typer.Option(metavar="SCHEME", help=f"{PARTITION_HELP} Repeat it to compare several."),
    ] = None,
    branch_prior: BranchPrior = DEFAULT_BRANCH_PRIOR,
    prior_mean: PriorMean = None,
    prior: OtherPriors = None,
    top: Top = None,
    burnin: Burnin = 0,
    prune: Prune = False,
    polytomies: Polytomies = None,
    dots: Dots = None,
    output: TableFile = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the ranking: .png, .pdf or .svg.")
    ] = None,
    target_se: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="The standard error to reach for the models near the best."
            f"  [default: {DEFAULT_TARGET_SE}, if a few seconds each allow it]",
        ),
    ] = None,
    seed: Seed = DEFAULT_SEED,
    threads: Threads = None,
    _constraint: InfersConstraint = None,
    _mrbayes: InfersBlock = False,
) -> None:
    """Rank substitution models and partitions by their Bayes factors.

    ALIGNMENT is DNA, RNA, proteins or discrete characters, in FASTA, PHYLIP, NEXUS or Clustal
    format. TREES are optional Newick or NEXUS files. With several trees, each model's marginal
    likelihood is the mean over them. With none, a good tree is found first.

    The table is readable on a terminal, and TSV otherwise. Standard error says how strong the
    evidence is, and gives the best model for MrBayes and IQ-TREE.

    \b
    treevidence compare genes.fasta
    treevidence compare genes.fasta ml.nwk --model HKY+G,GTR+G --partition none --partition codon
    """
    with reported():
        outputs = Outputs(output=output, plot=plot)
        files = partition_files(*(partition or [])) + matrix_files(*(model or []))
        outputs.check([alignment, *(trees or []), *files])
        priors = parse_priors(branch_prior, prior_mean, prior)
        from treevidence.commands.compare import compare_inputs

        reading = {"top": top, "burnin": burnin, "prune": prune}
        with progress_bar("estimates") as progress:
            comparison = compare_inputs(
                alignment,
                trees or None,
                model or None,
                partition,
                priors,
                reading=reading | {"polytomies": polytomies, "data": data, "dots": dots},
                target_se=target_se,
                seed=seed,
                threads=thread_count(threads),
                progress=progress,
            )
        renderers = {
            "output": lambda: tsv_text(comparison.columns).encode(),
            "plot": lambda: _plot(comparison, outputs.plot_format),
        }
        try:
            outputs.deliver(renderers, lambda: _show(comparison))
            _report(comparison)
        finally:
            for doubt in comparison.doubts:
                warn(doubt)


def _show(comparison: "Comparison") -> None:
    from treevidence.cli.display import show_comparison

    show_comparison(comparison.columns)


def _report(comparison: "Comparison") -> None:
    from treevidence.report import comparison_verdict as verdict

    for line in (
        *verdict.describe_conditions(comparison),
        *verdict.describe_evidence(comparison),
        *verdict.for_other_programs(comparison.best, comparison.alignment),
    ):
        say(line)


def _plot(comparison: "Comparison", image_format: str) -> bytes:
    from treevidence.report.plots.model_ranking import plot_models

    image = io.BytesIO()
    plot_models(comparison.table).savefig(image, format=image_format)
    return image.getvalue()
