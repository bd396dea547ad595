"""The kind of data at each site: told from the letters, and chosen by the user."""

from collections.abc import Callable, Sequence
from string import ascii_letters, digits
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alphabets import KINDS, Kind
from treevidence.errors import InputError
from treevidence.formats.alignments.letterings import NUCLEOTIDES
from treevidence.formats.messages import counted, warn

Kinds: TypeAlias = NDArray[np.int8]  # for each site, its kind's number
# For a matrix of so many sites: the subsets to which a partition file gives a kind.
NamedKinds: TypeAlias = Callable[[int], Sequence[tuple[NDArray[np.intp], Kind]]]

NUMBERS: dict[str, int] = {kind: number for number, kind in enumerate(KINDS)}
UNUSABLE = -1  # such as continuous characters
NOUNS = {"dna": "DNA", "protein": "protein", "standard": "standard", "restriction": "restriction"}
GIVE_ALL = "--data all (data='all')"

_Letters: TypeAlias = NDArray[np.uint8]  # taxa by sites, in capitals
_FEWEST_MOLECULAR = 8  # sites in a row without a digit, which are then no standard characters
_FEWEST_BASES = 30  # in a row or a stretch, for it not to be a protein's by chance


def of_one_kind(kind: str, sites: int) -> Kinds:
    return np.full(sites, NUMBERS.get(kind, UNUSABLE), np.int8)


def kinds_among(kinds: Kinds) -> list[Kind]:
    return [kind for kind in KINDS if (kinds == NUMBERS[kind]).any()]


def tell_kinds(rows: Sequence[str], data: str | None, named: NamedKinds | None) -> Kinds:
    """Of rows of one length. What is in doubt is called DNA, whose checks then name the doubt."""
    sites = len(rows[0]) if rows else 0
    if not sites or (data in {None, "dna"} and all(map(NUCLEOTIDES.fits, rows))):
        return of_one_kind("dna", sites)
    letters = np.frombuffer("".join(rows).encode("ascii", "replace").upper(), np.uint8)
    letters = letters.reshape(len(rows), sites)
    kinds = np.full(sites, UNUSABLE, np.int8)
    for own, kind in named(sites) if named else ():
        kinds[own] = NUMBERS[kind]
    if (unnamed := kinds == UNUSABLE).any():
        kinds[unnamed] = _by_letters(letters if unnamed.all() else letters[:, unnamed])
    return of_one_kind(data, sites) if data in NUMBERS and len(kinds_among(kinds)) == 1 else kinds


def _by_letters(letters: _Letters) -> Kinds:
    numerals, others = _count(letters, digits), _count(letters, ascii_letters)
    if not numerals.any():
        return of_one_kind(_molecule(letters), len(numerals))
    kinds = of_one_kind("standard", len(numerals))
    for run in _runs(numerals == 0):
        if np.count_nonzero(others[run]) >= _FEWEST_MOLECULAR:
            kinds[run] = NUMBERS[_molecule(letters[:, run])]
    # A digit that has strayed among letters is a mistake, and no character.
    if all(numerals[run].sum() > others[run].sum() for run in _runs(kinds == NUMBERS["standard"])):
        return kinds
    # Of 24 states, 10 are digits.
    is_standard = 3 * numerals.sum() >= others.sum() and not _has_dna(letters)
    return of_one_kind("standard" if is_standard else _molecule(letters), len(numerals))


def _molecule(letters: _Letters) -> Kind:
    """A third of a usual protein's letters are ones that DNA never has."""
    total, bases, own, rare = (
        _count(letters, which).sum()
        for which in (ascii_letters.replace("X", ""), "ACGTUN", "EFILPQ", "BJOZ")
    )
    is_protein = own > 0.05 * total and bases < 0.8 * total and rare < 0.15 * total
    return "protein" if is_protein and not _has_dna(letters) else "dna"


def _has_dna(letters: _Letters) -> bool:
    """Whether a row or a stretch of sites has all four bases, and hardly anything else."""
    groups = ("A", "C", "G", "TU", digits + ascii_letters.replace("N", "").replace("X", ""))
    cells = [_is_among(letters, group) for group in groups]
    by_row, by_site = (np.array([each.sum(axis=axis) for each in cells]) for axis in (1, 0))
    sums = np.pad(by_site[:, by_site[-1] > 0], ((0, 0), (1, 0))).cumsum(axis=1)
    by_stretch = sums[:, _FEWEST_BASES:] - sums[:, :-_FEWEST_BASES]
    counts = np.hstack([by_row, by_stretch])
    bases, total = counts[:-1], counts[-1]
    is_dna = (bases.sum(axis=0) >= 0.95 * total) & (bases.min(axis=0) >= 0.08 * total)
    return bool((is_dna & (total >= _FEWEST_BASES)).any())


def _is_among(letters: _Letters, which: str) -> NDArray[np.bool_]:
    table = bytes(chr(byte) in which for byte in range(256))
    return np.frombuffer(letters.tobytes().translate(table), np.bool_).reshape(letters.shape)


def _count(letters: _Letters, which: str) -> NDArray[np.intp]:
    return np.asarray(_is_among(letters, which).sum(axis=0))


def _runs(is_in: NDArray[np.bool_]) -> list[slice]:
    edges = np.flatnonzero(np.diff(is_in, prepend=False, append=False)).tolist()
    return [slice(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def choose_kinds(kinds: Kinds, data: str | None, origin: str) -> Kinds:
    """The kinds as they are to be used, with `UNUSABLE` for the sites that are not."""
    present = kinds_among(kinds)
    if data is None and "dna" in present:
        if others := int(np.count_nonzero(kinds != NUMBERS["dna"])):
            hint = f" Give {GIVE_ALL} to use them too." * (len(present) > 1)
            warn(
                f"{origin}: ignored {counted(others, 'site')} of data other than DNA or RNA.{hint}"
            )
        return _only(kinds, "dna", "dna")
    if data is None or data == "all":
        if others := int(np.count_nonzero(kinds == UNUSABLE)):
            warn(f"{origin}: ignored {counted(others, 'site')} of no DATATYPE that can be used.")
        if data is None and len(present) > 1:
            warn(f"{origin}: it has no DNA, so its {in_words(present)} data were all read.")
        return kinds
    if written := next((kind for kind in serving_as(data) if kind in present), None):
        return _only(kinds, written, data)
    raise no_such_data(origin, present, data)


def serving_as(data: str) -> tuple[str, ...]:
    """The kinds that can be read as this one. Zeros and ones are written alike for two."""
    twin = {"standard": "restriction", "restriction": "standard"}.get(data)
    return (data, twin) if twin else (data,)


def no_such_data(origin: str, present: Sequence[str], data: str) -> InputError:
    return InputError(
        f"{origin}: --data {data} was given, but its data are {in_words(present)}. "
        "Leave the option out or, if the file's DATATYPE is wrong, correct that."
    )


def in_words(kinds: Sequence[str]) -> str:
    return " and ".join(NOUNS.get(kind, kind) for kind in dict.fromkeys(kinds))


def _only(kinds: Kinds, written: str, meant: str) -> Kinds:
    return np.where(kinds == NUMBERS[written], np.int8(NUMBERS[meant]), np.int8(UNUSABLE))
