"""The one table of rate matrices, and the names of models as other programs print them."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal, NamedTuple

from treevidence.data.alphabets import DNA, Kind
from treevidence.errors import InputError

BASES = DNA.states
PAIRS = ("AC", "AG", "AT", "CG", "CT", "GT")
DEFAULT_CATEGORIES = 4
MOST_CATEGORIES = 32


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

_FREE_FREQUENCIES = {"F", "FO", "FC"}
_EQUAL_FREQUENCIES = {"FQ", "FE"}


class ProteinMatrix(NamedTuple):
    """In PAML's order of the amino acids."""

    name: str
    rates: tuple[float, ...]  # the lower triangle, row by row
    frequencies: tuple[float, ...]


# Which characters could have been observed, in MrBayes's words.
Coding = Literal["all", "variable", "informative", "noabsencesites", "nopresencesites"]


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

    @property
    def matrix_name(self) -> str:
        matrix = next(matrix for matrix in MATRICES if matrix.ties == self.ties)
        return (matrix.free_names if self.free_frequencies else matrix.equal_names)[0]

    @property
    def name(self) -> str:
        count = "" if self.categories == DEFAULT_CATEGORIES else self.categories
        return self.matrix_name + "+I" * self.invariant + f"+G{count}" * (self.categories > 1)


def parse_substitution(text: object) -> Substitution:
    """Read a name such as `GTR+G` or `HKY85+F+I+G4`, in any letter case."""
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"model must be a name such as GTR+G, not {text!r}")
    if re.search(r"[{\[(]", text):
        raise InputError(
            f"model {text!r} fixes values, which are integrated over here. Give the name alone; "
            "a prior such as 'shape=fixed(0.5)' can fix one"
        )
    first, *parts = (part.strip() for part in text.split("+"))
    ties, free = _look_up(first)
    categories, invariant, refused, seen = 1, False, [], set()
    for part in parts:
        upper = part.upper()
        kind = "G" if upper.startswith("R") else upper[:1]
        if kind in seen:
            raise InputError(f"model {text!r} has +{part} after another part of the same kind")
        seen.add(kind)
        if upper in _FREE_FREQUENCIES | _EQUAL_FREQUENCIES:
            free = upper in _FREE_FREQUENCIES
        elif upper in {"I", "IO"}:
            invariant = True
        elif gamma := re.fullmatch(r"G([0-9]{0,6})M?", upper):
            categories = int(gamma[1] or DEFAULT_CATEGORIES)
            if not 2 <= categories <= MOST_CATEGORIES:
                raise InputError(f"model {text!r}: +G takes 2 to {MOST_CATEGORIES} categories")
        elif re.fullmatch(r"R[0-9]*", upper):
            categories = DEFAULT_CATEGORIES
            refused.append("free rates (+R)")
        elif upper.startswith("ASC"):
            refused.append("a correction for leaving out constant sites (+ASC)")
        else:
            raise InputError(
                f"model {text!r} has the unknown part +{part}. The parts are +F, +I and +G"
            )
    substitution = Substitution(ties, free, categories, invariant)
    if refused:
        needs = ", on an alignment that has its constant sites" * ("A" in seen)
        raise InputError(
            f"model {text!r}: treevidence does not have {' or '.join(refused)}. "
            f"The nearest model is {substitution.name}{needs}"
        )
    return substitution


def _look_up(name: str) -> tuple[str, bool]:
    known = {
        alias.upper(): (alias, matrix.ties, free)
        for matrix in MATRICES
        for free, aliases in ((False, matrix.equal_names), (True, matrix.free_names))
        for alias in aliases
    }
    if name.upper() in known:
        return known[name.upper()][1:]
    near = get_close_matches(name.upper(), known, n=1, cutoff=0.6)
    hint = f" Did you mean {known[near[0]][0]}?" if near else ""
    names = ", ".join(f"{matrix.equal_names[0]}, {matrix.free_names[0]}" for matrix in MATRICES)
    raise InputError(f"unknown model {name!r}.{hint} The models, all of nucleotides, are {names}")
