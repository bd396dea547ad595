"""The partition that a user asks for, as subsets of the loaded alignment's columns."""

import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import KINDS, Kind
from treevidence.data.declarations import Declarations, Unreadable, WrittenPartition, WrittenSubset
from treevidence.errors import InputError
from treevidence.formats.alignments.kinds import NOUNS, in_words
from treevidence.formats.messages import counted, held_warnings, listing, show, warn
from treevidence.formats.nexus.blocks import name_key
from treevidence.formats.nexus.definitions import CODON_POSITIONS
from treevidence.formats.partitions.files import read_partition_file, usable
from treevidence.formats.partitions.subset_models import is_ordered, named_kind, read_models
from treevidence.formats.text import describe, is_standard_input, read_text
from treevidence.models.partition import Partition, Subset
from treevidence.models.substitution import Substitution
from treevidence.wording import first_few


def load_partition(
    scheme: object, alignment: Alignment, named: Sequence[Substitution] = ()
) -> Partition | None:
    """Read None, "none", "codon", the name of a partition in the NEXUS alignment, or a file.

    Sites count as in the alignment's file, before any is left out. Kinds of data never share a
    subset, so an alignment of several always has a partition. `named` are the models that the
    user gave beside it.
    """
    declared = declarations_of(alignment)
    if _is_none(scheme):
        if len(alignment.kinds) == 1:
            return None
        written = WrittenPartition("kinds", _kinds(alignment, declared))
    elif not isinstance(scheme, str | os.PathLike):
        raise InputError(f"partition must be none, codon, a name or a file, not {scheme!r}")
    elif _key(scheme) == "codon":
        written = _codon_positions(alignment, declared)
    else:
        written = _find(scheme, declared)
    return _on_columns(written, alignment, named)


def named_kinds(scheme: object, site_count: int) -> list[tuple[NDArray[np.intp], Kind]]:
    """The subsets whose kind a partition file names, for reading a matrix that does not."""
    subsets = _preview(scheme, Declarations("", site_count, np.arange(site_count)))
    return [(subset.sites, kind) for subset in subsets if (kind := named_kind(subset))]


def ordered_sites(scheme: object, declared: Declarations) -> NDArray[np.bool_]:
    """For each column, whether its subset's model is IQ-TREE's ORDERED."""
    ordered = np.zeros(declared.site_count, bool)
    for subset in filter(is_ordered, _preview(scheme, declared)):
        ordered[subset.sites] = True
    return ordered[declared.sites]


def _preview(scheme: object, declared: Declarations) -> tuple[WrittenSubset, ...]:
    """What is wrong with the partition is said once it is loaded. A pipe can be read only then."""
    if _is_none(scheme) or not isinstance(scheme, str | os.PathLike) or _key(scheme) == "codon":
        return ()
    if _key(scheme) not in declared.partitions and not os.path.isfile(os.path.expanduser(scheme)):
        return ()
    with held_warnings():
        try:
            return _find(scheme, declared).subsets
        except InputError:
            return ()


def _is_none(scheme: object) -> bool:
    return scheme is None or (isinstance(scheme, str) and scheme.strip().lower() == "none")


def _key(scheme: str | os.PathLike[str]) -> str | None:
    return name_key(scheme.strip()) if isinstance(scheme, str) else None


def declarations_of(alignment: Alignment) -> Declarations:
    sites = alignment.states.shape[1]
    declared = alignment.declarations
    if declared is not None and len(declared.sites) == sites:
        return declared
    return Declarations("the alignment", sites, np.arange(sites))


def _find(scheme: str | os.PathLike[str], declared: Declarations) -> WrittenPartition:
    key = _key(scheme)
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


def _kinds(alignment: Alignment, declared: Declarations) -> tuple[WrittenSubset, ...]:
    return tuple(
        WrittenSubset(NOUNS[kind], declared.sites[alignment.sites_of(kind)], "", declared.origin)
        for kind in alignment.kinds
    )


def _codon_positions(alignment: Alignment, declared: Declarations) -> WrittenPartition:
    """A file's own partition of that name knows the reading frame, so it comes first."""
    positions = [np.arange(first, declared.site_count, 3) for first in range(3)]
    if "codon" in declared.partitions:
        own = usable(declared.partitions["codon"])
        if {s.sites.tobytes() for s in own.subsets} != {sites.tobytes() for sites in positions}:
            warn(f"{declared.origin}: its own partition 'codon' was used, not sites 1, 2, 3, 1...")
        return own
    if "dna" not in alignment.kinds:
        raise InputError(
            f"{declared.origin}: --partition codon is for DNA, but the data are "
            f"{in_words(alignment.kinds)}. Leave it out, or give a partition file."
        )
    _warn_of_another_frame(declared, declared.sites[alignment.sites_of("dna")])
    others: list[WrittenSubset] = []
    if len(alignment.kinds) > 1:
        dna, *others = _kinds(alignment, declared)
        positions = [np.intersect1d(sites, dna.sites) for sites in positions]
    subsets = (
        WrittenSubset(f"pos{number}", sites, "", declared.origin)
        for number, sites in enumerate(positions, 1)
    )
    return WrittenPartition("codon", (*subsets, *others))


def _warn_of_another_frame(declared: Declarations, dna: NDArray[np.intp]) -> None:
    """Unless the file's CODONPOSSET divides the sites in use as counting them in threes does."""
    own = declared.partitions.get(CODON_POSITIONS)
    if own is None:
        return
    if isinstance(own, Unreadable):
        warn(f"{own.message}. The sites were counted 1, 2, 3, 1... from the first.")
        return
    frames = [np.unique(np.intersect1d(each.sites, dna) % 3) for each in own.subsets]
    is_coding = np.isin(dna, np.concatenate([each.sites for each in own.subsets])).all()
    if not is_coding or sorted(each.tolist() for each in frames if len(each)) != [[0], [1], [2]]:
        warn(
            f"{own.subsets[0].place}: --partition codon counts the sites 1, 2, 3, 1... from the "
            "first, but the file's CODONPOSSET gives them other positions. To follow it, give "
            f"--partition {CODON_POSITIONS}."
        )


def _on_columns(
    written: WrittenPartition, alignment: Alignment, named: Sequence[Substitution]
) -> Partition:
    declared = declarations_of(alignment)
    owners = _owners(written, declared.site_count)[declared.sites]
    order = np.argsort(owners, kind="stable")
    sizes = np.bincount(owners + 1, minlength=len(written.subsets) + 1)
    rest, *columns = np.split(order, np.cumsum(sizes)[:-1])
    what, alphabets = f"The partition {written.name!r}", alignment.alphabet_numbers()
    filled = [
        (subset, _by_kind(own, alphabets[own], alignment))
        for subset, own in zip(written.subsets, columns, strict=True)
        if len(own)
    ]
    models = read_models(
        [subset for subset, _ in filled], [list(parts) for _, parts in filled], named
    )
    if empty := [s.name for s, own in zip(written.subsets, columns, strict=True) if not len(own)]:
        warn(f"{what} has no site in use in {listing(empty)}, so that was dropped.")
    names: dict[str, None] = {}
    subsets: list[Subset] = []
    for (subset, parts), model in zip(filled, models, strict=True):
        if is_ordered(subset) and "standard" in parts:
            _require_order(subset, np.unique(alphabets[parts["standard"]]), alignment)
        subsets += _subsets(subset.name, parts, model, names)
    if divided := [subset.name for subset, parts in filled if len(parts) > 1]:
        warn(f"{what} has several kinds of data in {listing(divided)}, so that was divided.")
    if len(rest):
        more = _subsets("rest", _by_kind(rest, alphabets[rest], alignment), None, names)
        subsets += more
        warn(
            f"{what} puts {counted(len(rest), 'site')} in no subset "
            f"({_ranges(declared.sites[rest])}). They form {'one ' * (len(more) == 1)}more, "
            f"{listing([subset.name for subset in more])}."
        )
    return Partition(written.name, tuple(subsets))


def _by_kind(
    columns: NDArray[np.intp], alphabets: NDArray[np.intp], alignment: Alignment
) -> dict[Kind, NDArray[np.intp]]:
    kinds = np.array([KINDS.index(each.alphabet.kind) for each in alignment.characters])[alphabets]
    return {kind: own for n, kind in enumerate(KINDS) if len(own := columns[kinds == n])}


def _subsets(
    name: str,
    parts: dict[Kind, NDArray[np.intp]],
    model: Substitution | None,
    taken: dict[str, None],
) -> list[Subset]:
    return [
        Subset(
            _unique(name if len(parts) == 1 else f"{name}_{NOUNS[kind]}", taken),
            tuple(own.tolist()),
            model if model and model.kind == kind else None,
        )
        for kind, own in parts.items()
    ]


def _require_order(subset: WrittenSubset, numbers: NDArray[np.intp], alignment: Alignment) -> None:
    """Order belongs to the characters, so it must have been known when they were read."""
    alphabets = (alignment.characters[number].alphabet for number in numbers)
    if any(len(each.states) > 2 and not each.is_ordered for each in alphabets):
        raise InputError(
            f"{subset.place}: the subset {show(subset.name)} is ORDERED, but its characters were "
            "read as unordered. Give this partition first and as a file, or order them with CTYPE "
            "in a NEXUS alignment."
        )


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
