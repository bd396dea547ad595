"""The command `treevidence infer`."""

import os
import re
import shlex
from time import monotonic
from typing import TYPE_CHECKING, Annotated

import typer

from treevidence.cli.messages import INTERRUPTED, ending_by_signal, reported, say, warn
from treevidence.cli.options import (
    MODEL_HELP,
    AlignmentFile,
    BranchPrior,
    DataKind,
    Dots,
    OtherPriors,
    PartitionScheme,
    PriorMean,
    Seed,
    Threads,
    thread_count,
)
from treevidence.cli.status import status_line
from treevidence.comparison.candidates import DEFAULT_BRANCH_PRIOR, Default
from treevidence.mcmc.limits import AUTO, Limits
from treevidence.report.infer.folder import write_folder
from treevidence.signals import signals_held

if TYPE_CHECKING:
    from treevidence.report.infer.findings import Findings


def infer(
    context: typer.Context,
    alignment: AlignmentFile,
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="FOLDER",
            help="Write the results here. Earlier results are replaced, and other files stay.",
        ),
    ],
    outgroup: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TAXA",
            help="Root the consensus on these taxa, separated by commas, or on a NEXUS taxset."
            " Without it, the drawing is rooted at the midpoint.",
        ),
    ] = None,
    clade: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=TAXA",
            help="Test whether a group is monophyletic: NAME=taxon,taxon, or NAME=@FILE with a"
            " taxon on each line, or the name of a NEXUS taxset. It can be repeated.",
        ),
    ] = None,
    constraint: Annotated[
        list[str] | None,
        typer.Option(
            metavar="GROUP",
            help="Sample only trees that have this group, written as for --clade, or that have"
            " all the splits of the tree in this Newick file. It can be repeated.",
        ),
    ] = None,
    mrbayes: Annotated[
        bool,
        typer.Option(
            "--mrbayes",
            help="Run the analysis of the file's MrBayes block, with its partition, models, priors,"
            " constraints and outgroup. ALIGNMENT may also be a file that executes the data.",
        ),
    ] = False,
    data: DataKind = None,
    model: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help=f"The substitution model, or {AUTO} for the best of `compare`. {MODEL_HELP}"
            " For DNA, mixed or mixed+G averages over all 203 matrices.",
        ),
    ] = AUTO,
    partition: PartitionScheme = None,
    branch_prior: BranchPrior = DEFAULT_BRANCH_PRIOR,
    prior_mean: PriorMean = None,
    priors: OtherPriors = None,
    precision: Annotated[
        float,
        typer.Option(
            metavar="X",
            help="Run until the typical error of a split's probability is below X, and that of"
            " the log evidence below five times X.",
        ),
    ] = Limits.precision,
    seconds: Annotated[
        float,
        typer.Option(metavar="S", help="Stop after S seconds in all, converged or not."),
    ] = Limits.seconds,
    resume: Annotated[
        bool,
        typer.Option(
            "--resume",
            help="Continue from the folder's checkpoint, or start afresh if it has none. The"
            " precision, the seconds and the clades may differ from before.",
        ),
    ] = False,
    seed: Seed = Limits.seed,
    threads: Threads = None,
    dots: Dots = None,
) -> None:
    """Infer the tree, with its supports, a drawing and a report.

    ALIGNMENT is DNA, RNA, proteins or discrete characters, in FASTA, PHYLIP, NEXUS or Clustal
    format. It chooses a model, samples the posterior over all trees until its runs agree, and says
    whether they did: on the tree, and on the evidence, which serves to compare models. Once the
    tree has converged, it stops if the evidence is out of reach, unless --seconds, --precision or
    --clade is given. On Ctrl-C or SIGTERM it writes what there is. Start with report.html in
    the folder.

    \b
    treevidence infer genes.fasta --output results
    treevidence infer genes.nex -o results --outgroup Lemur --clade apes=Homo,Pan,Gorilla
    treevidence infer genes_and_fossils.nex -o results --data all
    treevidence infer analysis.nex -o results --mrbayes
    """
    began = monotonic()
    with ending_by_signal(), reported():
        are_defaults = _is_default(context, "precision") and _is_default(context, "seconds")
        limits = Limits(precision, seconds, seed, thread_count(threads), are_defaults)
        from treevidence.commands.infer import Watcher, infer_posterior
        from treevidence.commands.infer_inputs import Request

        request = Request(
            alignment=alignment,
            output=output,
            model=Default(model) if _is_default(context, "model") else model,
            branch_prior=Default(branch_prior)
            if _is_default(context, "branch_prior")
            else branch_prior,
            prior_mean=prior_mean,
            priors=priors,
            partition=partition,
            outgroup=",".join(outgroup) if outgroup else None,
            clades=clade,
            data=data,
            dots=dots,
            constraints=constraint,
            mrbayes=mrbayes,
            resume=resume,
        )
        with status_line(limits, began) as update:
            findings = infer_posterior(request, limits, Watcher(say, update), began)
        with signals_held():  # the work is done, and Ctrl-C should not cost it
            from treevidence.report.infer.files import folder_files

            try:
                write_folder(output, folder_files(findings))
            finally:
                _report(findings)
            say(f"The results are written. Start with {os.path.join(output, 'report.html')}")
            if _has_more_to_gain(findings) and findings.is_resumable:
                say(f"To continue this run: {_resuming_command(context, findings)}")
        if findings.stop == "interrupted":
            raise typer.Exit(INTERRUPTED)


def _is_default(context: typer.Context, parameter: str) -> bool:
    source = context.get_parameter_source(parameter)
    return source is not None and source.name == "DEFAULT"


def _has_more_to_gain(findings: "Findings") -> bool:
    sample = findings.sample
    is_done = sample.converged if sample.has_normaliser else sample.tree_converged
    return not is_done or any(odds.stop != "converged" for odds in findings.odds.values())


def _resuming_command(context: typer.Context, findings: "Findings") -> str:
    """The options as they were given. An evidence that was given up needs a limit of the user's."""
    words = ["treevidence", "infer"]
    for parameter in context.command.params:
        name, flag = parameter.name or "", parameter.opts[0]
        value = context.params.get(name)
        if not flag.startswith("-"):
            words.append(re.sub("^-(?=.)", "./-", str(value)))
        elif name == "resume" or value is True:
            words.append(flag)
        elif not _is_default(context, name) or (
            name == "seconds" and findings.is_evidence_given_up
        ):
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [flag, f"{each:.12g}" if isinstance(each, float) else str(each)]
    return shlex.join(words)


def _report(findings: "Findings") -> None:
    from treevidence.report.infer import verdict

    sample = findings.sample
    for each in verdict.verdicts_of(findings):
        say(each.text)
        if check := each.check:
            say(f"  {check.name}: {verdict.figure(check.error, '.2g')} (target {check.target:g})")
    say(f"Log evidence: {verdict.with_error(sample.log_evidence, sample.log_evidence_se)}")
    say(f"Samples: {verdict.worth_of_draws(findings)}")
    for name, odds in findings.odds.items():
        probability = verdict.chance(odds.probability, odds.log_posterior_odds)
        log_odds = verdict.with_error(odds.log_posterior_odds, odds.std_error)
        say(f"Clade {name}: probability {probability}, log posterior odds {log_odds}")
    for doubt in verdict.doubts_of(findings):
        warn(doubt)
