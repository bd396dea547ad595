"""The loci, from files or from the subsets of one matrix, each without the taxa that it lacks."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from treevidence.data.alignment import Alignment
from treevidence.data.declarations import Declarations, WrittenSet
from treevidence.errors import InputError
from treevidence.formats.inputs import check_choices, load_alignment
from treevidence.formats.messages import counted, held_warnings, listing, noted_warnings, warn
from treevidence.formats.names import normalise
from treevidence.formats.partitions.loading import declarations_of, load_partition
from treevidence.formats.text import describe, is_standard_input
from treevidence.mcmc.limits import AUTO
from treevidence.models.partition import Subset
from treevidence.models.substitution import parse_substitution

_LEAST_TAXA = 4
# A boundary that is slightly off gives a taxon a few sites of the next gene. It would wander over
# the tree and erase its supports. Stray sites are fewer than both this count and this share of what
# the fullest taxon has.
_STRAY_SITES, _STRAY_SHARE = 10, 0.02
_SUFFIXES = re.compile(r"(?<=.)(\.[A-Za-z]\w*)?(\.(gz|bz2|xz))?\Z", re.DOTALL)


class Locus(NamedTuple):
    name: str
    alignment: Alignment | None  # None if it could not be read
    notes: tuple[str, ...] = ()
    model: str | None = None  # if the partition names one
    had_empty_rows: bool = False

    @property
    def has_tree(self) -> bool:
        return self.alignment is not None and len(self.alignment.taxa) >= _LEAST_TAXA


class Loci(NamedTuple):
    loci: list[Locus]
    everyone: Alignment  # the taxa and taxsets of all loci, in which names are looked up
    notes: list[str]  # on the matrix as a whole


def read_loci(
    sources: Sequence[str],
    partition: str | None,
    data: str | None,
    dots: str | None,
    model: str = AUTO,
) -> Loci:
    check_choices(dots, data=data)
    paths = _files(sources)
    if partition is None or partition.strip().lower() == "none":
        return _from_files(paths, data, dots)
    if len(paths) > 1:
        raise InputError(
            f"--partition divides one matrix into loci, but there are {len(paths):,} files. "
            "Leave it out, and each file is a locus."
        )
    named = [] if model.strip().lower() == AUTO else [parse_substitution(model)]
    with noted_warnings() as notes:
        matrix = load_alignment(paths[0], data=data or "all", dots=dots, partition=partition)
        divided = load_partition(partition, matrix, named)
        for note in _unfollowed(matrix):
            warn(f"{describe(paths[0])}: {note}")
    assert divided is not None
    loci = []
    for subset, own in zip(divided.subsets, _cut(matrix, divided.subsets), strict=True):
        name = subset.substitution.name if subset.substitution else None
        loci.append(_with_data(Locus(subset.name, own, model=name)))
    return Loci(loci, matrix, notes)


def _cut(matrix: Alignment, subsets: Sequence[Subset]) -> Iterator[Alignment]:
    """In two steps, since each cut takes time in proportion to what it is cut from."""
    step = math.isqrt(len(subsets))
    for first in range(0, len(subsets), step):
        group = [subset.sites for subset in subsets[first : first + step]]
        part = matrix.of_sites(np.concatenate(group))
        for start, end in pairwise([0, *accumulate(map(len, group))]):
            yield part.of_sites(np.arange(start, end))


def _files(sources: Sequence[str]) -> list[str]:
    paths: list[str] = []
    for source in map(os.path.expanduser, sources):
        if os.path.isdir(source):
            names = sorted(os.listdir(source), key=_natural_order)
            inside = (os.path.join(source, name) for name in names if not name.startswith("."))
            if not (found := [path for path in inside if not os.path.isdir(path)]):
                raise InputError(f"The folder {source} holds no file. Give it one for each locus.")
            paths += found
        elif os.path.lexists(source) or is_standard_input(source):
            paths.append(source)
        else:
            raise InputError(f"{source}: there is no such file or folder. Check the path.")
    return list({os.path.abspath(path): path for path in paths}.values())


def _natural_order(name: str) -> tuple[list[str | int], str]:
    """So that gene2 comes before gene10."""
    parts = re.split("([0-9]+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def _names(paths: Sequence[str]) -> list[str]:
    """Without folder or suffix, unless only those tell two files apart."""
    files = [Path(describe(path)).name for path in paths]
    names = [_SUFFIXES.sub("", file, count=1) for file in files]
    for longer in (files, paths):
        uses = Counter(names)
        names = [full if uses[name] > 1 else name for name, full in zip(names, longer, strict=True)]
    return names


def _from_files(paths: Sequence[str], data: str | None, dots: str | None) -> Loci:
    loci, read = [], []
    for name, path in zip(_names(paths), paths, strict=True):
        with held_warnings() as notes:
            try:
                alignment = load_alignment(path, data=data, dots=dots)
            except (InputError, OSError) as error:
                loci.append(Locus(name, None, (*notes, f"It could not be read. {error}")))
                continue
        read.append(alignment)
        loci.append(_with_data(Locus(name, alignment, (*notes, *_unused(alignment)))))
    return Loci(loci, _everyone(read), [])


def _unused(alignment: Alignment) -> Iterator[str]:
    if names := [each.name for each in declarations_of(alignment).partitions.values()]:
        yield (
            f"The file is one locus, whatever its partition {listing(names, 5)} says. To make "
            "each subset a locus, give this file alone, with --partition."
        )
    yield from _unfollowed(alignment)


def _unfollowed(alignment: Alignment) -> Iterator[str]:
    if (block := declarations_of(alignment).block) and (block.settings or block.obstacle):
        yield "Its MrBayes block is not followed, except for its choice of sites and taxa."


def _with_data(locus: Locus) -> Locus:
    alignment, notes = locus.alignment, locus.notes
    assert alignment is not None
    known, taxa = alignment.is_known().sum(axis=1), np.array(alignment.taxa, object)
    has_data = known >= max(1, min(_STRAY_SITES, _STRAY_SHARE * known.max()))
    if stray := taxa[~has_data & (known > 0)].tolist():
        most = counted(known[~has_data].max(), "site")
        notes += (f"With at most {most} known, these count as without data: {listing(stray)}.",)
    kept = replace(alignment, taxa=tuple(taxa[has_data]), states=alignment.states[has_data])
    if (count := len(kept.taxa)) < _LEAST_TAXA:
        notes += (f"It has data for {counted(count, 'taxon', 'taxa')}, and a tree needs 4.",)
    return locus._replace(alignment=kept, notes=notes, had_empty_rows=not has_data.all())


def _everyone(alignments: Sequence[Alignment]) -> Alignment:
    """A taxset holds the taxa that any file puts in it."""
    spelling = {normalise(name): name for each in alignments for name in each.taxa}
    row = {form: number for number, form in enumerate(spelling)}
    members: dict[str, tuple[str, set[int]]] = {}
    for declared in map(declarations_of, alignments):
        for key, taxset in declared.taxsets.items():
            if isinstance(taxset, WrittenSet):
                forms = (normalise(declared.taxa[number]) for number in taxset.members)
                _, rows = members.setdefault(key, (taxset.name, set()))
                rows.update(row[form] for form in forms if form in row)
    taxsets = {key: WrittenSet(name, np.array([*rows])) for key, (name, rows) in members.items()}
    taxa = tuple(spelling.values())
    declared = Declarations("any locus", 0, np.arange(0), taxa, taxsets={**taxsets})
    return Alignment(taxa, np.empty((len(taxa), 0), np.uint8), declared)
