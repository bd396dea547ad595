"""The one table of rate matrices, and the names of models as other programs print them."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from typing import Literal, NamedTuple

from treevidence.data.alphabets import DNA, KINDS, PROTEIN, RESTRICTION, Kind
from treevidence.errors import InputError
from treevidence.models.protein_matrices import (
    MATRIX_NAMES,
    POISSON,
    SYNONYMS,
    ProteinMatrix,
    named_matrix,
    read_matrix,
)

BASES = DNA.states
PAIRS = ("AC", "AG", "AT", "CG", "CT", "GT")
DEFAULT_CATEGORIES = 4
MOST_CATEGORIES = 32
MIXED = "mixed"


class RateMatrix(NamedTuple):
    """Each has its names with equal frequencies and with free ones. The first is the one shown."""

    ties: str  # a digit for each of PAIRS; equal digits are equal rates
    equal_names: tuple[str, ...]
    free_names: tuple[str, ...]


MATRICES = (
    RateMatrix("000000", ("JC", "JC69"), ("F81",)),
    RateMatrix("010010", ("K80", "K2P"), ("HKY", "HKY85")),
    RateMatrix("010020", ("TNe", "TN93ef", "TrNef", "TNef"), ("TN93", "TN", "TrN")),
    RateMatrix("012210", ("K81", "K3P", "TPM1"), ("K81u", "K3Pu", "K81uf", "TPM1u", "TPM1uf")),
    RateMatrix("010212", ("TPM2",), ("TPM2u", "TPM2uf")),
    RateMatrix("012012", ("TPM3",), ("TPM3u", "TPM3uf")),
    RateMatrix("012230", ("TIMe", "TIMef", "TIM1e", "TIM1ef"), ("TIM", "TIM1", "TIM1uf")),
    RateMatrix("010232", ("TIM2e", "TIM2ef"), ("TIM2", "TIM2uf")),
    RateMatrix("012032", ("TIM3e", "TIM3ef"), ("TIM3", "TIM3uf")),
    RateMatrix("012314", ("TVMe", "TVMef"), ("TVM",)),
    RateMatrix("012345", ("SYM",), ("GTR",)),
)

# Which characters could have been observed, in MrBayes's words.
Coding = Literal["all", "variable", "informative", "noabsencesites", "nopresencesites"]

KIND_NAMES: dict[Kind, str] = {
    "dna": "DNA",
    "protein": "proteins",
    "standard": "standard characters",
    "restriction": "restriction data",
}

_DEFAULTS: dict[Kind, str] = {
    "dna": "JC",
    "protein": "LG",
    "standard": "Mk+ASC",
    "restriction": "F81",
}
_MOST_HINTS = 2
_FREE_FREQUENCIES = {"F", "FO", "FC", "X"}  # the last is PartitionFinder's
_EQUAL_FREQUENCIES = {"FQ", "FE"}
CODING_PARTS: dict[Coding, str] = {
    "all": "",
    "variable": "+ASC",
    "informative": "+ASC_INF",
    "noabsencesites": "+ASC_NOABSENCE",
    "nopresencesites": "+ASC_NOPRESENCE",
}
_CODINGS: dict[str, Coding] = {part[1:]: coding for coding, part in CODING_PARTS.items() if part}
_CODINGS["ASC_LEWIS"] = "variable"  # RAxML-NG's
_KINDS_OF_CODING: dict[Coding, tuple[Kind, ...]] = {
    "informative": ("standard", "restriction"),
    "noabsencesites": ("restriction",),
    "nopresencesites": ("restriction",),
}


@dataclass(frozen=True)
class Substitution:
    """How the sites of one subset evolve."""

    ties: str = "000000"
    free_frequencies: bool = False
    categories: int = 1  # of gamma-distributed rates; 1 is none
    invariant: bool = False
    kind: Kind = "dna"  # only DNA has unequal `ties`, and standard data have equal frequencies
    matrix: ProteinMatrix | None = None  # without one, proteins have equal rates
    coding: Coding = "all"
    is_mixed: bool = False  # the matrix is a parameter; DNA then has the ties of GTR

    @property
    def frequency_count(self) -> int:
        """Standard characters have none of their own."""
        alphabets = (DNA, PROTEIN, RESTRICTION)
        return sum(len(each.states) for each in alphabets if each.kind == self.kind)

    @property
    def matrix_name(self) -> str:
        if self.is_mixed:
            return MIXED
        if self.kind == "protein":
            return self.matrix.name if self.matrix else POISSON
        if self.kind == "standard":
            return "Mk"
        if self.kind == "restriction":
            return "F81" if self.free_frequencies else "JC2"
        matrix = next(matrix for matrix in MATRICES if matrix.ties == self.ties)
        return (matrix.free_names if self.free_frequencies else matrix.equal_names)[0]

    @property
    def name(self) -> str:
        frequencies = ""
        if self.kind == "protein" and self.free_frequencies:
            frequencies = "+F"
        elif (self.matrix and len(set(self.matrix.frequencies)) == 1) or (
            self.is_mixed and self.kind == "dna" and not self.free_frequencies
        ):
            frequencies = "+FQ"
        count = "" if self.categories == DEFAULT_CATEGORIES else self.categories
        rates = "+I" * self.invariant + f"+G{count}" * (self.categories > 1)
        return self.matrix_name + frequencies + rates + CODING_PARTS[self.coding]

    def for_kind(self, kind: Kind) -> "Substitution | None":
        """What its name means for that kind of data, if anything. F81 serves two kinds."""
        if (self.kind, kind, self.matrix_name) == ("dna", "restriction", "F81"):
            return replace(self, kind=kind)
        return self if self.kind == kind else None


# By name. A protein's matrix is read only when it is asked for.
_PLAIN: dict[str, Substitution] = {
    **{
        name: Substitution(matrix.ties, free)
        for matrix in MATRICES
        for free, names in ((False, matrix.equal_names), (True, matrix.free_names))
        for name in names
    },
    **dict.fromkeys([*MATRIX_NAMES, *SYNONYMS], Substitution(kind="protein")),
    MIXED: Substitution("012345", free_frequencies=True, is_mixed=True),
    "Mk": Substitution(kind="standard"),
    "JC2": Substitution(kind="restriction"),
    "GTR2": Substitution(free_frequencies=True, kind="restriction"),
}
_SPELLINGS = {name.upper(): name for name in _PLAIN}
_LISTED: dict[Kind, str] = {
    "dna": ", ".join(f"{matrix.equal_names[0]}, {matrix.free_names[0]}" for matrix in MATRICES),
    "protein": ", ".join(MATRIX_NAMES) + ", or a file in PAML's format",
    "standard": "Mk",
    "restriction": "F81",
}


def default_substitution(kind: Kind) -> Substitution:
    return parse_substitution(_DEFAULTS[kind], kind)


def is_model_name(text: str) -> bool:
    """Whether it begins with the name of a matrix, of any kind of data. No file is looked for."""
    return text.partition("+")[0].strip().upper() in _SPELLINGS


def parse_substitution(text: object, kind: Kind | None = None) -> Substitution:
    """Read a name such as `HKY85+F+I+G4`, `LG+G` or `Mk+G+ASC`, in any letter case.

    A file in PAML's format may stand for a protein's matrix. Without `kind`, F81 is of DNA.
    """
    text = os.fspath(text) if isinstance(text, os.PathLike) else text
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"model must be a name such as GTR+G, not {text!r}")
    path = matrix_file(text)
    rest = text.strip().removeprefix(path or "")
    if re.search(r"[{\[(]", rest):
        raise InputError(
            f"model {text!r} fixes values, which are integrated over here. Give the name alone; "
            "a prior such as 'shape=fixed(0.5)' can fix one"
        )
    first, *parts = (part.strip() for part in rest.split("+"))
    plain = (
        Substitution(kind="protein", matrix=read_matrix(path)) if path else _look_up(first, kind)
    )
    substitution = _with_parts(plain, parts, text)
    suited = substitution.for_kind(kind) if kind else substitution
    if suited is None:
        raise InputError(describe_wrong_kind(substitution, [kind] if kind else []))
    return suited


def matrix_file(text: str) -> str | None:
    """The file that a model begins with, if any. A path may itself have a +."""
    if is_model_name(text):
        return None
    pieces = text.strip().split("+")
    paths = ("+".join(pieces[:count]) for count in range(len(pieces), 0, -1))
    return next((path for path in paths if os.path.isfile(os.path.expanduser(path))), None)


def describe_wrong_kind(substitution: Substitution, kinds: Sequence[Kind]) -> str:
    present = " and ".join(KIND_NAMES[kind] for kind in kinds)
    suitable = " or ".join(_DEFAULTS[kind] for kind in kinds)
    return (
        f"model {substitution.name} is for {KIND_NAMES[substitution.kind]}, but the data are "
        f"{present}. Use a model such as {suitable}"
    )


def _look_up(name: str, kind: Kind | None) -> Substitution:
    if name.upper() in _SPELLINGS:
        plain = _PLAIN[_SPELLINGS[name.upper()]]
        return replace(plain, matrix=named_matrix(name)) if plain.kind == "protein" else plain
    if re.search(r"[/\\]|\.(?:dat|txt|paml)$", name, re.IGNORECASE):
        raise InputError(f"unknown model {name!r}: there is no such file")
    likeness = {own: SequenceMatcher(None, own.upper(), name.upper()).ratio() for own in _PLAIN}
    near = [own for own, ratio in likeness.items() if 0.6 <= ratio == max(likeness.values())]
    hint = f" Did you mean {' or '.join(near[:_MOST_HINTS])}?" if near else ""
    lists = (f"For {KIND_NAMES[each]}: {_LISTED[each]}" for each in ([kind] if kind else KINDS))
    raise InputError(f"unknown model {name!r}.{hint} These are the models. {'. '.join(lists)}")


def _with_parts(plain: Substitution, parts: list[str], text: str) -> Substitution:
    found, has_free_rates, seen = plain, False, set()
    for part in parts:
        upper = part.upper()
        family = {"R": "G", "X": "F"}.get(upper[:1], upper[:1])
        if family in seen:
            raise InputError(f"model {text!r} has +{part} after another part of the same kind")
        seen.add(family)
        if upper in _FREE_FREQUENCIES:
            found = replace(found, free_frequencies=True)
        elif upper in _EQUAL_FREQUENCIES:
            matrix = found.matrix and found.matrix.with_equal_frequencies()
            found = replace(found, free_frequencies=False, matrix=matrix)
        elif upper == "FU" and found.matrix:
            pass  # IQ-TREE's word for the matrix's own frequencies
        elif upper in {"I", "IO"}:
            found = replace(found, invariant=True)
        elif gamma := re.fullmatch(r"G([0-9]{0,6})M?", upper):
            found = replace(found, categories=int(gamma[1] or DEFAULT_CATEGORIES))
            if not 2 <= found.categories <= MOST_CATEGORIES:
                raise InputError(f"model {text!r}: +G takes 2 to {MOST_CATEGORIES} categories")
        elif re.fullmatch(r"R[0-9]*", upper):
            found, has_free_rates = replace(found, categories=DEFAULT_CATEGORIES), True
        elif upper in _CODINGS:
            found = replace(found, coding=_CODINGS[upper])
        else:
            raise InputError(
                f"model {text!r} has the unknown part +{part}. The parts are +F, +I, +G and +ASC"
            )
    found = _checked(found, text)
    if has_free_rates:
        raise InputError(
            f"model {text!r}: treevidence does not have free rates (+R). "
            f"The nearest model is {found.name}"
        )
    return found


def _checked(found: Substitution, text: str) -> Substitution:
    """Refuse parts that do not go together. A coding may show that F81 is not of DNA."""
    part = CODING_PARTS[found.coding]
    if found.kind == "standard" and (found.invariant or found.free_frequencies):
        raise InputError(
            f"model {text!r}: Mk has equal frequencies and no invariant share, so it takes "
            "neither +F nor +I. Its parts are +G and +ASC"
        )
    if part and found.invariant:
        raise InputError(
            f"model {text!r}: {part} says that constant sites were left out, and +I that some "
            "sites never change. Keep one of them"
        )
    kinds = _KINDS_OF_CODING.get(found.coding, KINDS)
    suited = found if found.kind in kinds else found.for_kind("restriction")
    if suited is None:
        names = " and ".join(KIND_NAMES[kind] for kind in kinds)
        raise InputError(f"model {text!r}: {part} is only for {names}. The nearest part is +ASC")
    return suited
