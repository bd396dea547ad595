"""The command `treevidence loci`."""

import os
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from treevidence.cli.messages import FAILED, ending_by_signal, reported, say, warn
from treevidence.cli.options import (
    MODEL_HELP,
    BranchPrior,
    Dots,
    OtherPriors,
    PriorMean,
    Seed,
    thread_count,
)
from treevidence.comparison.candidates import DEFAULT_BRANCH_PRIOR
from treevidence.mcmc.limits import AUTO, Limits
from treevidence.settings import require_count

_PASSED_ON = "snakemake arguments"


class LociCommand(TyperCommand):
    """Sets aside what follows `--`, which the parser would take for more loci."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.meta[_PASSED_ON] = args[end + 1 :]
        return super().parse_args(ctx, args[:end])


def loci(
    context: typer.Context,
    sources: Annotated[list[str], typer.Argument(metavar="LOCI", hidden=True)],
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="FOLDER",
            help="Write the results here. What an earlier run has computed here is used again.",
        ),
    ],
    partition: Annotated[
        str | None,
        typer.Option(
            metavar="SCHEME",
            help="Make each subset of one matrix a locus: a file in RAxML's or IQ-TREE's form, or"
            " the name of a partition in the NEXUS alignment.",
        ),
    ] = None,
    clade: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=TAXA",
            help="Test in each locus whether a group is monophyletic: NAME=taxon,taxon, or"
            " NAME=@FILE with a taxon on each line, or a NEXUS taxset. It can be repeated.",
        ),
    ] = None,
    outgroup: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TAXA",
            help="Root each gene tree on those of these taxa that it has, separated by commas.",
        ),
    ] = None,
    data: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="What the loci hold, if in doubt: dna, protein, standard or restriction. Of a"
            " mixed file, take that kind, or all.  [default: told from each file]",
        ),
    ] = None,
    model: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help=f"The substitution model, or {AUTO} to choose one for each locus. {MODEL_HELP}",
        ),
    ] = AUTO,
    branch_prior: BranchPrior = DEFAULT_BRANCH_PRIOR,
    prior_mean: PriorMean = None,
    priors: OtherPriors = None,
    precision: Annotated[
        float,
        typer.Option(
            metavar="X",
            help="Run each locus until the typical error of a split's probability is below X, and"
            " that of the log evidence below five times X.",
        ),
    ] = Limits.precision,
    seconds: Annotated[
        float,
        typer.Option(
            metavar="S", help="Give a locus at most S seconds, and as many again for each clade."
        ),
    ] = Limits.seconds,
    seed: Seed = Limits.seed,
    dots: Dots = None,
    cores: Annotated[
        int | None,
        typer.Option(metavar="N", help="Loci to analyse at once.  [default: one for each core]"),
    ] = None,
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Run on a cluster: slurm, or your own Snakemake profile."
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the input and count the jobs, but run none.")
    ] = False,
) -> None:
    """Infer each gene's tree, and its support for clades.

    LOCI is a folder with an alignment for each locus, or those files, or one matrix with
    --partition. Each locus is analysed as by `infer`, without the taxa that it has no data for.
    Repeat the command to go on after an interruption, or with more loci or clades: only what is new
    is computed. Arguments after -- go to Snakemake. Start with report.html in the folder.

    \b
    treevidence loci genes/ --output results --clade apes=Homo,Pan,Gorilla --cores 8
    treevidence loci matrix.phy --partition genes.part --output results --profile slurm \\
        -- --default-resources slurm_account=ACCOUNT slurm_partition=PARTITION
    """
    with ending_by_signal(), reported():
        Limits(precision, seconds, seed)  # refuses bad values
        if cores is not None or profile is None:
            cores = thread_count(cores)
            require_count("cores", cores, 1)
        from treevidence.study.loci.launch import Execution, Inputs, run_loci
        from treevidence.study.loci.plan import Settings

        passed_on = context.meta[_PASSED_ON]
        is_dry = dry_run or not {"-n", "--dry-run", "--dryrun"}.isdisjoint(passed_on)
        record = run_loci(
            Inputs(sources, partition, data, dots, clade, ",".join(outgroup) if outgroup else None),
            Settings(model, branch_prior, prior_mean, priors, precision, seconds, seed),
            output,
            Execution(cores, profile, is_dry, passed_on),
            say,
        )
        if record is None:
            return
        for sentence in record["verdict"]:
            say(sentence)
        for sentence in record["warnings"]:
            warn(sentence)
        say(f"The results are written. Start with {os.path.join(output, 'report.html')}")
    if not record["analysed"]:
        raise typer.Exit(FAILED)
