"""One run of `infer`, from the user's inputs to its findings."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from time import monotonic
from typing import Any, NamedTuple

from treevidence.commands.data_notes import data_notes
from treevidence.commands.infer_inputs import Request, read_request
from treevidence.commands.resuming import Checkpoints, Choice
from treevidence.comparison.lineup import Lineup
from treevidence.comparison.mixed_models import with_mixed, without_mixed
from treevidence.comparison.model_choice import compare_models
from treevidence.data.alignment import Alignment
from treevidence.formats.messages import counted, noted_warnings, warn
from treevidence.formats.text import describe
from treevidence.mcmc.clade_odds import clade_odds
from treevidence.mcmc.footprint import threads_that_fit
from treevidence.mcmc.limits import Limits
from treevidence.mcmc.results import CladeOdds, PosteriorSample, Progress
from treevidence.mcmc.sampling import sample_posterior
from treevidence.models.specification import Model
from treevidence.report.infer.findings import Findings
from treevidence.report.infer.folder import earlier_results
from treevidence.report.infer.model_table import announcement
from treevidence.report.infer.thinning import thinned
from treevidence.trees.splits import as_bits

_CHOICE_SHARE = 0.3  # of the time, at most
_TREE_SHARE = 0.7  # of what is then left, at most, if there are clades to test
_WRITING_SHARE = 0.3  # of the time, at most; a short run has few draws to write
_EARLY_SHARE = 0.1  # of the sampler's time; with more than this left, it was not the clock
_LAST_SECONDS = 1.0  # of sampling after Ctrl-C during the choice, so that there is a tree to write


class Watcher(NamedTuple):
    announce: Callable[[str], None] = lambda _: None
    update: Callable[[str, Progress | None], None] = lambda *_: None  # what is being done


def infer_posterior(request: Request, limits: Limits, watcher: Watcher, began: float) -> Findings:
    """The time limit counts from `began`, on the monotonic clock. Ctrl-C returns what there is."""
    with noted_warnings() as notes:
        (lineup, constraints, outgroup, _), clades, folder = read_request(request)
        for note in data_notes(lineup.alignment, lineup.model(lineup.first)):
            warn(note)
    alignment, has_choice = lineup.alignment, len(lineup.models) > 1

    # Refuse at once what could not be sampled, and not after the choice of a model.
    threads_that_fit(alignment, lineup.rich_model() if has_choice else lineup.models[0], 1)

    checkpoints = Checkpoints(folder, lineup, constraints, limits.seed) if folder else None
    choice = checkpoints.resume() if checkpoints and request.resume else None

    writing = 0.0
    if folder is not None:
        # Now, while it counts towards the limit: matplotlib's first start can take many seconds.
        import_module("treevidence.report.infer.files")
        writing = _writing_seconds(len(alignment.taxa))
    end = began + limits.seconds - min(writing, _WRITING_SHARE * limits.seconds)

    def share_of_time(share: float) -> float:
        return max(0, share * (end - monotonic()))

    model, is_interrupted = lineup.model(lineup.first), False
    if choice is not None and checkpoints:
        watcher.announce(f"Resuming from {checkpoints.folder}")
    else:
        try:
            seconds = share_of_time(_CHOICE_SHARE)
            choice = _choose(lineup, limits, seconds, watcher) if has_choice else Choice(model)
        except KeyboardInterrupt:
            if folder is not None and earlier_results(folder):
                raise  # they are worth more than a run that has not begun
            doubt = f"The choice of model was interrupted, so {model.name} was used."
            choice, checkpoints, is_interrupted = Choice(model, doubts=[doubt]), None, True
        if checkpoints and not checkpoints.begin(choice):
            checkpoints = None

    model = replace(with_mixed(choice.model, model), constraints=constraints)
    watcher.announce(announcement(model, alignment.taxa))
    seconds = _LAST_SECONDS if is_interrupted else share_of_time(_TREE_SHARE if clades else 1)
    gives_up_evidence = limits.are_defaults and not clades
    checkpoint = checkpoints.of_trees() if checkpoints else None
    sample = sample_posterior(
        alignment,
        model,
        precision=limits.precision,
        seconds=seconds,
        threads=limits.threads,
        seed=limits.seed,
        start=choice.tree,
        on_progress=partial(watcher.update, "Trees"),
        allowance=limits.seconds,
        gives_up_evidence=gives_up_evidence,
        checkpoint=checkpoint,
    )
    is_early = sample.stop == "time" and share_of_time(1) > _EARLY_SHARE * seconds
    if is_interrupted:
        sample = replace(sample, stop="interrupted")
    odds = _test_clades(
        alignment, model, clades, sample, limits, share_of_time, watcher, checkpoints
    )
    return Findings(
        alignment=alignment,
        source=_file_name(request.alignment),
        model=model,
        models=choice.columns,
        sample=replace(sample, draws=thinned(sample.draws)),
        outgroup=outgroup,
        clades=clades,
        odds=odds,
        limits=limits,
        seconds=monotonic() - began,
        model_doubts=tuple(choice.doubts),
        notes=tuple(notes),
        follows_block=bool(request.mrbayes),
        chosen_kinds=tuple(
            kind
            for kind, options in lineup.options.items()
            if len(options) > 1 and len(lineup.open_sites(kind))
        ),
        compared_taxa=choice.compared_taxa,
        is_choice_cut=choice.is_cut,
        is_resumable=checkpoint is not None and not checkpoint.has_failed,
        is_evidence_given_up=gives_up_evidence and is_early and sample.tree_converged,
    )


def _choose(lineup: Lineup, limits: Limits, seconds: float, watcher: Watcher) -> Choice:
    count, (taxa, sites) = len(lineup.models), lineup.alignment.states.shape
    watcher.announce(f"Choosing among {count} models for {taxa:,} taxa and {sites:,} sites.")

    def show(done: int, total: int | None) -> None:
        fits = f"{done} of {total} fits" if total else counted(done, "fit")
        state = f"{fits} done" if done else "finding a tree to compare them on"
        watcher.update(f"Models: {state}", None)

    comparison = compare_models(
        without_mixed(lineup),
        seed=limits.seed,
        threads=limits.threads,
        seconds=seconds,
        quick=True,
        progress=show,
    )
    return Choice(
        comparison.best,
        comparison.columns if comparison.models else None,
        comparison.tree,
        comparison.doubts,
        len(comparison.alignment.taxa),
        not comparison.is_complete,
    )


def _test_clades(
    alignment: Alignment,
    model: Model,
    clades: Mapping[str, tuple[int, ...]],
    sample: PosteriorSample,
    limits: Limits,
    share_of_time: Callable[[float], float],
    watcher: Watcher,
    checkpoints: Checkpoints | None,
) -> dict[str, CladeOdds]:
    odds: dict[str, CladeOdds] = {}
    # After an interruption, a test starts no run of its own, and only counts the draws.
    stopped = replace(sample, stop="interrupted")
    whole = stopped if sample.stop == "interrupted" else sample

    def show(progress: Progress) -> None:
        task = f"Clade {len(odds) + 1} of {len(clades)}"
        watcher.update(task, progress._replace(split_error=math.nan))  # its splits are not reported

    for name, tips in clades.items():
        test = partial(
            clade_odds,
            alignment,
            model,
            as_bits(tips),
            precision=limits.precision,
            seconds=share_of_time(1 / (len(clades) - len(odds))),
            threads=limits.threads,
            seed=limits.seed,
            on_progress=show,
            checkpoints=checkpoints.of_clade if checkpoints else None,
        )
        try:
            odds[name] = test(whole)
        except KeyboardInterrupt:
            odds[name] = test(stopped)
        if odds[name].stop == "interrupted":
            whole = stopped
    return odds


def _writing_seconds(taxa: int) -> float:
    """About what the folder takes: a start, drawings and wandering taxa, and the capped draws."""
    return 1.3 + 0.005 * taxa + min(0.04 * taxa, 2.5)


def _file_name(source: Any) -> str | None:
    is_path = isinstance(source, os.PathLike) or (isinstance(source, str) and "\n" not in source)
    return describe(source) if is_path else None
