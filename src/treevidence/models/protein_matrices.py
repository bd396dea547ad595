"""Rates of exchange among amino acids, from files in PAML's format. It imports no numerical code.

The published ones are in `matrices/`, where each file ends with its source.
"""

import math
from functools import cache
from json import detect_encoding
from pathlib import Path
from typing import NamedTuple

from treevidence.data.alphabets import PROTEIN
from treevidence.errors import InputError

# As IQ-TREE prints them. Poisson has equal rates, and so needs no table.
POISSON = "Poisson"
MATRIX_NAMES = (
    *("LG", "WAG", "JTT", "VT", "Blosum62", "Dayhoff", "rtREV", "cpREV"),
    *("mtREV", "mtMAM", "mtART", "mtZOA", POISSON),
)
SYNONYMS = {"Jones": "JTT", "Blosum": "Blosum62", "mtREV24": "mtREV"}

_FOLDER = Path(__file__).with_name("matrices")
_STATES = len(PROTEIN.states)
_RATES = _STATES * (_STATES - 1) // 2
_MOST_BYTES = 1_000_000  # that are read of a file
_ROUNDING = 0.02  # by which a file's frequencies may miss a sum of 1
_LAYOUT = (
    f"PAML's format has the {_RATES} rates of the lower triangle, and then {_STATES} frequencies"
)


class ProteinMatrix(NamedTuple):
    """In PAML's order of the amino acids."""

    name: str
    rates: tuple[float, ...]  # the lower triangle, row by row
    frequencies: tuple[float, ...]

    def with_equal_frequencies(self) -> "ProteinMatrix":
        return self._replace(frequencies=(1 / _STATES,) * _STATES)


def named_matrix(name: str) -> ProteinMatrix | None:
    """One of `MATRIX_NAMES` or `SYNONYMS`, in any letter case. Poisson is None."""
    known = {each: each for each in MATRIX_NAMES} | SYNONYMS
    proper = {alias.upper(): each for alias, each in known.items()}[name.upper()]
    return None if proper == POISSON else _packaged(proper)


def mrbayes_matrix(name: str) -> ProteinMatrix | None:
    """MrBayes has another VT, and other frequencies for mtREV and cpREV. The rest are ours."""
    matrix = named_matrix(name)
    if matrix and (_FOLDER / f"{matrix.name}-MrBayes.dat").exists():
        return _packaged(f"{matrix.name}-MrBayes")
    return matrix


def read_matrix(path: str) -> ProteinMatrix:
    """It is named by its path. Whatever follows the numbers is a comment."""
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(_MOST_BYTES)
    except OSError as error:
        raise InputError(f"{path}: the matrix cannot be read: {error.strerror}") from None
    # JSON's rule tells UTF-8, UTF-16 and UTF-32 apart in any text that starts with ASCII.
    lines = content.decode(detect_encoding(content), "replace").splitlines()
    numbers = _leading_numbers(lines, path)
    rates, frequencies = numbers[:_RATES], numbers[_RATES:]
    total = math.fsum(frequencies)
    if abs(total - 1) > _ROUNDING:
        raise InputError(f"{path}: the frequencies sum to {total:g}, and not to 1. {_LAYOUT}")
    if 0 in frequencies:
        absent = PROTEIN.states[frequencies.index(0)]
        raise InputError(f"{path}: the frequency of {absent} is 0. Each must be positive")
    if apart := _out_of_reach(rates):
        raise InputError(f"{path}: the rates allow no change from A to {apart}, even by steps")
    return ProteinMatrix(path, tuple(rates), tuple(each / total for each in frequencies))


@cache
def _packaged(name: str) -> ProteinMatrix:
    return read_matrix(str(_FOLDER / f"{name}.dat"))._replace(name=name)


def _leading_numbers(lines: list[str], path: str) -> list[float]:
    rows = [(place, line.partition("#")[0].split()) for place, line in enumerate(lines, 1)]
    rows = [(place, words) for place, words in rows if words]
    if [len(words) for _, words in rows[:3]] == [_STATES - 1, _STATES - 2, _STATES - 3]:
        raise InputError(f"{path}: the rates are an upper triangle. {_LAYOUT}")
    numbers: list[float] = []
    for place, words in rows:
        for word in words:
            try:
                numbers.append(float(word.rstrip(",;")))
            except ValueError:
                raise InputError(
                    f"{path}, line {place}: {word[:20]!r} is not a number, and only "
                    f"{len(numbers)} came before it. {_LAYOUT}"
                ) from None
            if not 0 <= numbers[-1] < math.inf:
                raise InputError(f"{path}, line {place}: {word[:20]} cannot be a rate or frequency")
            if len(numbers) == _RATES + _STATES:
                return numbers
    raise InputError(f"{path}: there are only {len(numbers)} numbers. {_LAYOUT}")


def _out_of_reach(rates: list[float]) -> str:
    """The first amino acid that no chain of changes joins to alanine, if there is one."""
    pairs = ({row, column} for row in range(_STATES) for column in range(row))
    steps = [pair for pair, rate in zip(pairs, rates, strict=True) if rate]
    reached = {0}
    for _ in range(_STATES):
        reached = reached.union(*(pair for pair in steps if pair & reached))
    return next((acid for state, acid in enumerate(PROTEIN.states) if state not in reached), "")
