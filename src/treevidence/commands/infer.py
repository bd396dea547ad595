"""One run of `infer`, from the user's inputs to its findings."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

from treevidence.commands.data_notes import data_notes
from treevidence.commands.model_options import models_to_compare, names_a_model
from treevidence.commands.named_taxa import clade_files, find_clades, find_outgroup, named_clades
from treevidence.comparison.candidates import Wanted
from treevidence.comparison.lineup import Lineup
from treevidence.comparison.model_choice import Comparison, compare_models
from treevidence.data.alignment import Alignment
from treevidence.formats.inputs import load_alignment
from treevidence.formats.messages import counted, noted_warnings, warn
from treevidence.formats.text import describe
from treevidence.mcmc.clade_odds import clade_odds
from treevidence.mcmc.footprint import threads_that_fit
from treevidence.mcmc.limits import AUTO, Limits
from treevidence.mcmc.results import CladeOdds, PosteriorSample, Progress
from treevidence.mcmc.sampling import sample_posterior
from treevidence.models.prior_notation import parse_priors
from treevidence.models.specification import Model
from treevidence.models.substitution import matrix_file, parse_substitution
from treevidence.report.infer.findings import Findings
from treevidence.report.infer.folder import check_folder, earlier_results, file_names
from treevidence.report.infer.thinning import thinned
from treevidence.trees.splits import as_bits

_CHOICE_SHARE = 0.3  # of the time, at most
_TREE_SHARE = 0.7  # of what is then left, at most, if there are clades to test
_WRITING_SHARE = 0.3  # of the time, at most; a short run has few draws to write
_EARLY_SHARE = 0.1  # of the sampler's time; with more than this left, it was not the clock
_LAST_SECONDS = 1.0  # of sampling after Ctrl-C during the choice, so that there is a tree to write


class Request(NamedTuple):
    """As the user gave them."""

    alignment: Any
    output: str | os.PathLike[str] | None
    model: Any
    branch_prior: Any
    prior_mean: Any
    priors: Any
    partition: Any
    outgroup: Any
    clades: Any
    dots: Any
    data: Any = None


class Watcher(NamedTuple):
    announce: Callable[[str], None] = lambda _: None
    update: Callable[[str, Progress | None], None] = lambda *_: None  # what is being done


def infer_posterior(request: Request, limits: Limits, watcher: Watcher, began: float) -> Findings:
    """The time limit counts from `began`, on the monotonic clock. Ctrl-C returns what there is."""
    with noted_warnings() as notes:
        lineup, outgroup, clades, folder = _read(request)
        for note in data_notes(lineup.alignment, lineup.model(lineup.first)):
            warn(note)
    alignment, has_choice = lineup.alignment, len(lineup.models) > 1

    # Refuse at once what could not be sampled, and not after the choice of a model.
    threads_that_fit(alignment, lineup.rich_model() if has_choice else lineup.models[0], 1)

    writing = 0.0
    if folder is not None:
        # Now, while it counts towards the limit: matplotlib's first start can take many seconds.
        import_module("treevidence.report.infer.files")
        writing = _writing_seconds(len(alignment.taxa))
    end = began + limits.seconds - min(writing, _WRITING_SHARE * limits.seconds)

    def share_of_time(share: float) -> float:
        return max(0, share * (end - monotonic()))

    model, comparison, doubts, is_interrupted = lineup.model(lineup.first), None, [], False
    if has_choice:
        try:
            comparison = _choose(lineup, limits, share_of_time(_CHOICE_SHARE), watcher)
            model, doubts = comparison.best, comparison.doubts
        except KeyboardInterrupt:
            if folder is not None and earlier_results(folder):
                raise  # they are worth more than a run that has not begun
            doubts = [f"The choice of model was interrupted, so {model.name} was used."]
            is_interrupted = True

    watcher.announce(model.describe())
    seconds = _LAST_SECONDS if is_interrupted else share_of_time(_TREE_SHARE if clades else 1)
    gives_up_evidence = limits.are_defaults and not clades
    sample = sample_posterior(
        alignment,
        model,
        precision=limits.precision,
        seconds=seconds,
        threads=limits.threads,
        seed=limits.seed,
        start=comparison.tree if comparison else None,
        on_progress=partial(watcher.update, "Trees"),
        allowance=limits.seconds,
        gives_up_evidence=gives_up_evidence,
    )
    is_early = sample.stop == "time" and share_of_time(1) > _EARLY_SHARE * seconds
    if is_interrupted:
        sample = replace(sample, stop="interrupted")
    odds = _test_clades(alignment, model, clades, sample, limits, share_of_time, watcher)
    return Findings(
        alignment=alignment,
        source=_file_name(request.alignment),
        model=model,
        models=comparison.columns if comparison and comparison.models else None,
        sample=replace(sample, draws=thinned(sample.draws)),
        outgroup=outgroup,
        clades=clades,
        odds=odds,
        limits=limits,
        seconds=monotonic() - began,
        model_doubts=tuple(doubts),
        notes=tuple(notes),
        chosen_kinds=tuple(
            kind
            for kind, options in lineup.options.items()
            if len(options) > 1 and len(lineup.open_sites(kind))
        ),
        compared_taxa=len(comparison.alignment.taxa) if comparison else 0,
        is_choice_cut=comparison is not None and not comparison.is_complete,
        is_evidence_given_up=gives_up_evidence and is_early and sample.tree_converged,
    )


def _read(
    request: Request,
) -> tuple[Lineup, tuple[int, ...], dict[str, tuple[int, ...]], Path | None]:
    """The models in question, the outgroup, the clades, and the folder."""
    is_auto = isinstance(request.model, str) and request.model.strip().lower() == AUTO
    wanted = Wanted() if is_auto else Wanted((parse_substitution(request.model),))
    priors = parse_priors(request.branch_prior, request.prior_mean, request.priors)
    named = named_clades(request.clades)
    folder = _checked_folder(request, named, has_choice=is_auto)
    alignment = load_alignment(
        request.alignment, data=request.data, dots=request.dots, partition=request.partition
    )
    outgroup, clades = find_outgroup(request.outgroup, alignment), find_clades(named, alignment)
    schemes = [] if request.partition is None else [request.partition]
    is_given = not is_auto and names_a_model(Model(wanted.named[0]))
    lineup = models_to_compare(wanted, priors, schemes, alignment, model_given=is_given)
    # A partition file can leave `auto` no choice, and mixed data can add one to a named model.
    if len(lineup.models) > 1 and not is_auto:
        folder = _checked_folder(request, named, has_choice=True)
    return lineup, outgroup, clades, folder


def _checked_folder(request: Request, clades: Any, *, has_choice: bool) -> Path | None:
    if request.output is None:
        return None
    inputs = [request.alignment, request.partition, matrix_file(str(request.model))]
    names = file_names(clades=bool(clades), models=has_choice)
    return check_folder(request.output, names, [*inputs, *clade_files(clades)])


def _choose(lineup: Lineup, limits: Limits, seconds: float, watcher: Watcher) -> Comparison:
    count, (taxa, sites) = len(lineup.models), lineup.alignment.states.shape
    watcher.announce(f"Choosing among {count} models for {taxa:,} taxa and {sites:,} sites.")

    def show(done: int, total: int | None) -> None:
        fits = f"{done} of {total} fits" if total else counted(done, "fit")
        state = f"{fits} done" if done else "finding a tree to compare them on"
        watcher.update(f"Models: {state}", None)

    return compare_models(
        lineup,
        seed=limits.seed,
        threads=limits.threads,
        seconds=seconds,
        quick=True,
        progress=show,
    )


def _test_clades(
    alignment: Alignment,
    model: Model,
    clades: Mapping[str, tuple[int, ...]],
    sample: PosteriorSample,
    limits: Limits,
    share_of_time: Callable[[float], float],
    watcher: Watcher,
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
        )
        try:
            odds[name] = test(whole)
        except KeyboardInterrupt:
            odds[name] = test(stopped)
        if odds[name].stop == "interrupted":
            whole = stopped
    return odds


def _writing_seconds(taxa: int) -> float:
    """About what the folder takes: a start, the drawings, and the draws, which have a cap."""
    return 1 + 0.003 * taxa + min(0.04 * taxa, 2.5)


def _file_name(source: Any) -> str | None:
    is_path = isinstance(source, os.PathLike) or (isinstance(source, str) and "\n" not in source)
    return describe(source) if is_path else None
