"""Read what `infer` was asked for: from the options, or from a MrBayes block."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from treevidence.commands.constraints import (
    constraint_files,
    find_constraints,
    listed_constraints,
    require_open,
    require_possible,
)
from treevidence.commands.model_options import lineup_of_one, models_to_compare
from treevidence.commands.named_taxa import clade_files, find_clades, find_outgroup, named_clades
from treevidence.comparison.candidates import Default, Wanted
from treevidence.comparison.lineup import Lineup
from treevidence.errors import InputError
from treevidence.formats.inputs import load_alignment
from treevidence.formats.messages import warn
from treevidence.formats.mrbayes.block_reader import read_block
from treevidence.mcmc.limits import AUTO
from treevidence.models.prior_notation import parse_priors
from treevidence.models.substitution import matrix_file, parse_substitution
from treevidence.report.infer.folder import check_folder, file_names
from treevidence.trees.constraints import Constraint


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
    resume: bool = False


class Inputs(NamedTuple):
    lineup: Lineup  # the models in question
    constraints: tuple[Constraint, ...]
    outgroup: tuple[int, ...]  # the file's own
    files: tuple[Any, ...]  # that were read, besides the alignment and the clades' lists


def read_request(request: Request) -> tuple[Inputs, dict[str, tuple[int, ...]], Path | None]:
    """With the clades and the folder."""
    if request.resume and request.output is None:
        raise InputError("resume must be given with output, the folder that has the checkpoint")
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
) -> Inputs:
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
    return Inputs(lineup, constraints, (), files)


def _from_block(request: Request) -> Inputs:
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
    return Inputs(lineup_of_one(model, alignment), model.constraints, outgroup, files)


def _contradiction(options: str) -> InputError:
    return InputError(
        f"{options} cannot be given with --mrbayes, which takes the data, the model, the priors "
        "and the constraints from the file. Change its block, or leave out --mrbayes."
    )
