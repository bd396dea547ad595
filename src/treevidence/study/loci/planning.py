"""From the loci and what is stored of them, to batches of what is still to be computed."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from treevidence._version import NUMERICS_VERSION
from treevidence.commands.named_taxa import find_clades, find_outgroup, named_clades
from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.messages import counted, listing, show
from treevidence.formats.names import normalise
from treevidence.mcmc.limits import AUTO
from treevidence.models.prior_notation import parse_priors
from treevidence.models.substitution import matrix_file, parse_substitution
from treevidence.study import costs
from treevidence.study.layout import digest, file_sha256
from treevidence.study.loci.plan import Entry, Needs, Plan, Settings, Task, result_file
from treevidence.study.loci.reading import Loci, Locus
from treevidence.study.loci.store import STORE_VERSION, Stored, packed_alignment
from treevidence.trees.splits import as_bits, as_split


class _Work(NamedTuple):
    task: Task
    size: costs.Size
    runs: int  # of the sampler, at most
    seconds: float  # as forecast


def checked(settings: Settings) -> Settings:
    """Refuse now what every locus would refuse, and spell the model in one way."""
    parse_priors(settings.branch_prior, settings.prior_mean, settings.priors)
    if settings.model.strip().lower() == AUTO:
        return settings._replace(model=AUTO)
    return settings._replace(model=parse_substitution(settings.model).name)


def make_plan(
    source: str,
    read: Loci,
    settings: Settings,
    clades: Sequence[str] | None,
    outgroup: str | None,
    folder: Path,
    cores: int | None,
) -> tuple[Plan, dict[str, list[Task]]]:
    """The plan, and each batch's tasks. `cores` is None on a cluster."""
    if not any(locus.has_tree for locus in read.loci):
        name, _, notes, *_ = read.loci[0]
        raise InputError(f"No locus can be analysed. The first is {show(name)}. {notes[-1]}")
    everyone = read.everyone.taxa
    found = find_clades(named_clades(clades), read.everyone)
    members = {name: [everyone[row] for row in rows] for name, rows in found.items()}
    basal = [everyone[row] for row in find_outgroup(outgroup, read.everyone)]
    entries, work, forms = [], {}, {normalise(name): name for name in everyone}
    for locus in read.loci:
        entry, task = _entry(locus, settings, forms, members, basal)
        entries.append(entry)
        if task and locus.alignment and (left := _left(task, locus.alignment, settings, folder)):
            work[task.key] = left  # loci with the same data share a result
    tasks, needs = {}, {}
    for batch in _batches(list(work.values()), cores):
        name = digest([(each.task.key, each.task.splits) for each in batch])
        tasks[name], needs[name] = [each.task for each in batch], _needs(batch, settings.seconds)
    return Plan(source, settings, members, basal, read.notes, entries, needs), tasks


def _entry(
    locus: Locus,
    settings: Settings,
    everyone: Mapping[str, str],
    clades: Mapping[str, list[str]],
    outgroup: list[str],
) -> tuple[Entry, Task | None]:
    alignment, notes = locus.alignment, list(locus.notes)
    if alignment is None:
        return Entry(locus.name, None, None, None, notes, {}, []), None
    taxa, sites = alignment.states.shape
    if not locus.has_tree:
        return Entry(locus.name, None, taxa, sites, notes, {}, []), None
    tip_of = {normalise(name): tip for tip, name in enumerate(alignment.taxa)}

    def tips(names: list[str]) -> list[int]:
        return [tip_of[form] for form in map(normalise, names) if form in tip_of]

    # A clade can win for no better reason than that its rival's taxon is missing.
    lacking = [name for form, name in everyone.items() if form not in tip_of]
    if lacking and (clades or locus.had_empty_rows):
        notes.append(f"Left out for lack of data: {listing(lacking)}.")
    splits = {}
    for name, members in clades.items():
        inside = len(tips(members))
        if min(inside, taxa - inside) < 2:
            place = f"{counted(inside, 'taxon', 'taxa')} inside it and {taxa - inside} outside"
            notes.append(f"Clade {show(name)} is untestable, with {place}.")
            continue
        splits[name] = f"{as_split(as_bits(tips(members)), taxa):x}"
        if inside < len(members):
            notes.append(f"Clade {show(name)} is tested on {inside} of its {len(members)} taxa.")
    basal = tips(outgroup)
    if outgroup and len(basal) in {0, taxa}:
        notes.append(
            f"Its tree is unrooted, as {'all' if basal else 'none'} of it is the outgroup."
        )
        basal = []
    packed, (model, matrix) = packed_alignment(alignment), _anchored(locus.model or settings.model)
    data = digest(packed)
    priors = repr(parse_priors(settings.branch_prior, settings.prior_mean, settings.priors))
    versions = NUMERICS_VERSION, STORE_VERSION
    key = digest(data, model, matrix, priors, settings.precision, settings.seed, versions)
    seed = int(digest(settings.seed, data), 16)
    task = Task(key, packed, model, seed, sorted(set(splits.values())))
    return Entry(locus.name, key, taxa, sites, notes, splits, basal), task


def _anchored(model: str) -> tuple[str, str | None]:
    """The model as a job in another folder finds it, and the checksum of its matrix's file."""
    if model == AUTO or (path := matrix_file(model)) is None:
        return model, None
    found = os.path.abspath(os.path.expanduser(path))
    return found + model.removeprefix(path), file_sha256(found)


def _left(task: Task, alignment: Alignment, settings: Settings, folder: Path) -> _Work | None:
    stored, runs = Stored.load(folder / result_file(task.key)), 1 + len(task.splits)
    if stored and stored.serves(settings.seconds):
        runs = sum(not stored.has_odds(split, settings.seconds) for split in task.splits)
    taxa, sites = alignment.states.shape
    size = costs.Size(taxa, sites, 1, costs.widening(alignment.kinds))
    each = min(costs.sampling_seconds(size, settings.precision), settings.seconds)
    return _Work(task, size, runs, runs * each) if runs else None


def _batches(work: list[_Work], cores: int | None) -> Iterator[list[_Work]]:
    """Like sizes go together. Each local core gets a few, so that all end at about one time."""
    total, most = sum(each.seconds for each in work), float(costs.JOB_SECONDS)
    if cores is not None and cores > 1:
        most = min(most, total / cores, max(total / cores / 4, most / 8))
    count = math.ceil(total / most) if work else 0
    batch: list[_Work] = []
    for each in sorted(work, key=lambda each: (-each.seconds, each.task.key)):
        if batch and sum(other.seconds for other in batch) + each.seconds / 2 > total / count:
            yield batch
            batch = []
        batch.append(each)
    if batch:
        yield batch


def _needs(batch: list[_Work], limit: float) -> Needs:
    """A forecast cannot tell which locus is hard, so there is time for any one to use its limit."""
    hardest = limit * max(each.runs for each in batch)
    seconds = sum(each.seconds for each in batch)
    minutes = costs.minutes_limit(seconds, 1) + hardest / 60
    at_most = costs.minutes_limit(0, 1) + limit * sum(each.runs for each in batch) / 60
    megabytes = max(costs.sampling_megabytes(each.size) for each in batch)
    return Needs(math.ceil(min(minutes, at_most)), megabytes)
