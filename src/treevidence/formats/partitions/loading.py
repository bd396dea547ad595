"""The partition that a user asks for, as subsets of the loaded alignment's columns."""

import os
import shlex

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Alignment
from treevidence.data.declarations import Declarations, WrittenPartition, WrittenSubset
from treevidence.errors import InputError
from treevidence.formats.messages import counted, listing, show, warn
from treevidence.formats.mrbayes.lset_prset_reader import model_option, sets_only_what_models_do
from treevidence.formats.nexus.blocks import name_key
from treevidence.formats.partitions.files import read_partition_file, usable
from treevidence.formats.partitions.subset_models import read_models
from treevidence.formats.text import describe, is_standard_input, read_text
from treevidence.models.partition import Partition, Subset
from treevidence.wording import first_few


def load_partition(scheme: object, alignment: Alignment) -> Partition | None:
    """Read None, "none", "codon", the name of a partition in the NEXUS alignment, or a file.

    Sites count as in the alignment's file, before any is left out.
    """
    if scheme is None or (isinstance(scheme, str) and scheme.strip().lower() == "none"):
        return None
    if not isinstance(scheme, str | os.PathLike):
        raise InputError(f"partition must be none, codon, a name or a file, not {scheme!r}")
    declared = declarations_of(alignment)
    return _on_columns(_find(scheme, declared), declared)


def unused_notice(alignment: Alignment, *, partition_given: bool, model_given: bool) -> str | None:
    """One line on the partitions, LSET and PRSET of a NEXUS file that the options pass over."""
    declared = declarations_of(alignment)
    unused, remedies = [], []
    if not partition_given and (names := [each.name for each in declared.partitions.values()]):
        unused.append(f"partition{'s' * (len(names) > 1)} {listing(names, 5)}")
        remedies.append(f"--partition {shlex.quote(names[0])}")
    commands = declared.model_commands
    if not model_given and any(command.startswith("lset") for command in commands):
        unused.append("lset")
        remedies.append(model_option(commands))
    if prsets := [command for command in commands if command.startswith("prset")]:
        if not all(map(sets_only_what_models_do, prsets)):
            unused.append("prset")
            remedies.append("--branch-prior or --prior")
        elif not (partition_given or model_given):
            unused.append("prset")
            remedies += [] if remedies else ["--model and --partition"]
    if not unused:
        return None
    many = len(unused) > 1 or unused[0].startswith("partitions")
    return (
        f"{declared.origin}: its {_joined(unused)} {'are' if many else 'is'} not used. "
        f"To follow {'them' if many else 'it'}, give {_joined(remedies)}."
    )


def _joined(items: list[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def declarations_of(alignment: Alignment) -> Declarations:
    sites = alignment.states.shape[1]
    declared = alignment.declarations
    if declared is not None and len(declared.sites) == sites:
        return declared
    return Declarations("the alignment", sites, np.arange(sites))


def _find(scheme: str | os.PathLike[str], declared: Declarations) -> WrittenPartition:
    key = name_key(scheme.strip()) if isinstance(scheme, str) else None
    if key == "codon":
        return _codon_positions(declared)
    if key in declared.partitions:
        return usable(declared.partitions[key])
    if is_standard_input(scheme):
        if not (text := read_text(scheme)):
            raise InputError("Standard input (-) can be read only once. Give the partition's file.")
    elif key is not None and not os.path.lexists(os.path.expanduser(scheme)):
        names = [each.name for each in declared.partitions.values()]
        raise InputError(
            f"partition must be none, codon, a file or a partition of {declared.origin} "
            f"({f'it has {listing(names)}' if names else 'it has none'}), "
            f"and {scheme!r} is none of these."
        )
    else:
        text = read_text(scheme)
    return read_partition_file(text, describe(scheme), declared)


def _codon_positions(declared: Declarations) -> WrittenPartition:
    """A file's own partition of that name knows the reading frame, so it comes first."""
    positions = [np.arange(first, declared.site_count, 3) for first in range(3)]
    if "codon" in declared.partitions:
        own = usable(declared.partitions["codon"])
        if {s.sites.tobytes() for s in own.subsets} != {sites.tobytes() for sites in positions}:
            warn(f"{declared.origin}: its own partition 'codon' was used, not sites 1, 2, 3, 1...")
        return own
    subsets = (
        WrittenSubset(f"pos{number}", sites, "", declared.origin)
        for number, sites in enumerate(positions, 1)
    )
    return WrittenPartition("codon", tuple(subsets))


def _on_columns(written: WrittenPartition, declared: Declarations) -> Partition:
    owners = _owners(written, declared.site_count)[declared.sites]
    order = np.argsort(owners, kind="stable")
    sizes = np.bincount(owners + 1, minlength=len(written.subsets) + 1)
    rest, *columns = np.split(order, np.cumsum(sizes)[:-1])
    what = f"The partition {written.name!r}"
    filled = [pair for pair in zip(written.subsets, columns, strict=True) if len(pair[1])]
    models = read_models([subset for subset, _ in filled])
    if empty := [s.name for s, own in zip(written.subsets, columns, strict=True) if not len(own)]:
        warn(f"{what} has no nucleotide site in use in {listing(empty)}, so that was dropped.")
    names: dict[str, None] = {}
    subsets = [
        Subset(_unique(subset.name, names), tuple(own.tolist()), model)
        for (subset, own), model in zip(filled, models, strict=True)
    ]
    if len(rest):
        subsets.append(Subset(_unique("rest", names), tuple(rest.tolist())))
        warn(
            f"{what} puts {counted(len(rest), 'site')} in no subset "
            f"({_ranges(declared.sites[rest])}). They form one more, {show(subsets[-1].name)}."
        )
    return Partition(written.name, tuple(subsets))


def _owners(written: WrittenPartition, site_count: int) -> NDArray[np.intp]:
    """For each site of the file, the index of its subset, or -1."""
    owners = np.full(site_count, -1, dtype=np.intp)
    for index, subset in enumerate(written.subsets):
        if len(taken := subset.sites[owners[subset.sites] >= 0]):
            other = owners[taken[0]]
            shared = taken[owners[taken] == other]
            raise InputError(
                f"{subset.place}: the subsets {show(written.subsets[other].name)} and "
                f"{show(subset.name)} overlap, at {counted(len(shared), 'site')} "
                f"({_ranges(shared)}). Put each site in one subset."
            )
        owners[subset.sites] = index
    return owners


def _unique(name: str, taken: dict[str, None]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    taken[candidate] = None
    return candidate


def _ranges(sites: NDArray[np.intp]) -> str:
    """As the file counts them, from 1."""
    breaks = np.flatnonzero(np.diff(sites) != 1)
    firsts, lasts = sites[np.r_[0, breaks + 1]] + 1, sites[np.r_[breaks, -1]] + 1
    runs = list(zip(firsts.tolist(), lasts.tolist(), strict=True))
    return first_few(runs, 5, lambda run: "-".join(map(str, dict.fromkeys(run))))
