"""One run of `infer`, from the user's inputs to its findings."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

from treevidence.commands.constraints import (
    constraint_files,
    find_constraints,
    listed_constraints,
    require_open,
    require_possible,
)
from treevidence.commands.data_notes import data_notes
from treevidence.commands.model_options import lineup_of_one, models_to_compare
from treevidence.commands.named_taxa import clade_files, find_clades, find_outgroup, named_clades
from treevidence.comparison.candidates import Default, Wanted
from treevidence.comparison.lineup import Lineup
from treevidence.comparison.mixed_models import with_mixed, without_mixed
from treevidence.comparison.model_choice import Comparison, compare_models
from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.inputs import load_alignment
from treevidence.formats.messages import counted, noted_warnings, warn
from treevidence.formats.mrbayes.block_reader import read_block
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
from treevidence.trees.constraints import Constraint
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
    constraints: Any = None
    mrbayes: bool = False  # then `model` and `branch_prior` must each be a Default


class _Inputs(NamedTuple):
    lineup: Lineup  # the models in question
    constraints: tuple[Constraint, ...]
    outgroup: tuple[int, ...]  # the file's own
    files: tuple[Any, ...]  # that were read, besides the alignment and the clades' lists


class Watcher(NamedTuple):
    announce: Callable[[str], None] = lambda _: None
    update: Callable[[str, Progress | None], None] = lambda *_: None  # what is being done


def infer_posterior(request: Request, limits: Limits, watcher: Watcher, began: float) -> Findings:
    """The time limit counts from `began`, on the monotonic clock. Ctrl-C returns what there is."""
    with noted_warnings() as notes:
        (lineup, constraints, outgroup, _), clades, folder = _read(request)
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
            model, doubts = with_mixed(comparison.best, model), comparison.doubts
        except KeyboardInterrupt:
            if folder is not None and earlier_results(folder):
                raise  # they are worth more than a run that has not begun
            doubts = [f"The choice of model was interrupted, so {model.name} was used."]
            is_interrupted = True

    model = replace(model, constraints=constraints)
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
        follows_block=bool(request.mrbayes),
        chosen_kinds=tuple(
            kind
            for kind, options in lineup.options.items()
            if len(options) > 1 and len(lineup.open_sites(kind))
        ),
        compared_taxa=len(comparison.alignment.taxa) if comparison else 0,
        is_choice_cut=comparison is not None and not comparison.is_complete,
        is_evidence_given_up=gives_up_evidence and is_early and sample.tree_converged,
    )


def _read(request: Request) -> tuple[_Inputs, dict[str, tuple[int, ...]], Path | None]:
    """With the clades and the folder."""
    named = named_clades(request.clades)

    def checked_folder(files: Iterable[Any], has_choice: bool) -> Path | None:
        if request.output is None:
            return None
        names = file_names(clades=bool(named), models=has_choice)
        return check_folder(request.output, names, [request.alignment, *clade_files(named), *files])

    inputs = _from_block(request) if request.mrbayes else _from_options(request, checked_folder)
    alignment = inputs.lineup.alignment
    outgroup = find_outgroup(request.outgroup, alignment) or inputs.outgroup
    clades = find_clades(named, alignment)
    require_open(clades, inputs.constraints, len(alignment.taxa))
    folder = checked_folder(inputs.files, len(inputs.lineup.models) > 1)
    return inputs._replace(outgroup=outgroup), clades, folder


def _from_options(
    request: Request, check_output: Callable[[Iterable[Any], bool], object]
) -> _Inputs:
    is_auto = isinstance(request.model, str) and request.model.strip().lower() == AUTO
    wanted = Wanted() if is_auto else Wanted((parse_substitution(request.model),))
    priors = parse_priors(request.branch_prior, request.prior_mean, request.priors)
    typed = listed_constraints(request.constraints)
    files = (request.partition, matrix_file(str(request.model)), *constraint_files(typed))
    check_output(files, is_auto)  # before a large file is read
    alignment = load_alignment(
        request.alignment, data=request.data, dots=request.dots, partition=request.partition
    )
    constraints = find_constraints(typed, alignment)
    schemes = [] if request.partition is None else [request.partition]
    lineup = models_to_compare(wanted, priors, schemes, alignment)
    if len(lineup.models) > 1 and any(part.is_mixed for part in lineup.models[0].substitutions):
        warn("While the other models are chosen, GTR stands in for the mixed one.")
    return _Inputs(lineup, constraints, (), files)


def _from_block(request: Request) -> _Inputs:
    options = {
        "--model": not isinstance(request.model, Default),
        "--partition": request.partition is not None,
        "--branch-prior": not isinstance(request.branch_prior, Default),
        "--prior-mean": request.prior_mean is not None,
        "--prior": bool(request.priors),
        "--constraint": bool(request.constraints),
    }
    if given := [option for option, is_given in options.items() if is_given]:
        raise _contradiction(" and ".join(given))
    alignment, model, outgroup, files, place = read_block(request.alignment, request.dots)
    if request.data not in (None, "all") and alignment.kinds != (request.data,):
        raise _contradiction("--data")
    require_possible(model.constraints, alignment.taxa, place)
    return _Inputs(lineup_of_one(model, alignment), model.constraints, outgroup, files)


def _contradiction(options: str) -> InputError:
    return InputError(
        f"{options} cannot be given with --mrbayes, which takes the data, the model, the priors "
        "and the constraints from the file. Change its block, or leave out --mrbayes."
    )


def _choose(lineup: Lineup, limits: Limits, seconds: float, watcher: Watcher) -> Comparison:
    count, (taxa, sites) = len(lineup.models), lineup.alignment.states.shape
    watcher.announce(f"Choosing among {count} models for {taxa:,} taxa and {sites:,} sites.")

    def show(done: int, total: int | None) -> None:
        fits = f"{done} of {total} fits" if total else counted(done, "fit")
        state = f"{fits} done" if done else "finding a tree to compare them on"
        watcher.update(f"Models: {state}", None)

    return compare_models(
        without_mixed(lineup),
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
