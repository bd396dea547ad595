"""Turn the letters of sequences into the states that each cell allows."""

import re
from collections.abc import Iterable
from functools import reduce
from operator import or_
from string import ascii_uppercase, digits
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import ANY_STATE, Alignment, Codes, StateSets
from treevidence.data.alphabets import DNA, MOST_STATES, PROTEIN, Kind
from treevidence.errors import InputError
from treevidence.formats.alignments.kinds import GIVE_ALL, NUMBERS, Kinds, kinds_among
from treevidence.formats.alignments.letterings import code_of_set
from treevidence.formats.alignments.sequences import Sequences, check_size, code_points
from treevidence.formats.messages import show, warn

_STATE_OF_BYTE = bytes(DNA.code_of.get(chr(byte).upper(), 0) for byte in range(256))
_RANGE = re.compile("([0-9A-Za-z])~([0-9A-Za-z])")


class Cells(NamedTuple):
    """Not yet an alignment: a character's number of states depends on the taxa that are kept."""

    sets: NDArray[np.unsignedinteger[Any]]  # taxa by sites; bytes, if all is DNA
    kinds: Kinds
    is_ordered: NDArray[np.bool_]
    source: Alignment | None = None  # if they come from one


def encode(sequences: Sequences) -> Cells:
    """Of sequences with sound names and equal lengths."""
    check_size(sequences)
    unordered = np.zeros(len(sequences.kinds), bool)
    if (present := kinds_among(sequences.kinds)) == ["dna"]:
        return Cells(_dna(sequences), sequences.kinds, unordered)
    sets = np.empty((len(sequences.rows), len(sequences.kinds)), np.uint32)
    for kind in present:
        own = sequences.kinds == NUMBERS[kind]
        part = sequences.of_sites(own)
        sets[:, own] = _dna(part) if kind == "dna" else _sets(part, kind)
    return Cells(sets, sequences.kinds, unordered)


def base_codes(sequences: Sequences) -> list[bytes]:
    codes = {ord(letter): code_of_set(members) for letter, members in sequences.sets.items()}
    rows = []
    for index, row in enumerate(sequences.rows):
        if not row.isascii():
            row = sequences.rows[index] = row.translate(codes)
            row = re.sub(r"[^\0-\x7f]", "\0", row)
        rows.append(row.encode().translate(_STATE_OF_BYTE))
        if 0 in rows[-1]:
            raise _no_base(sequences, index, rows[-1].index(0))
    return rows


def _dna(sequences: Sequences) -> Codes:
    codes = b"".join(base_codes(sequences))
    if not sequences.is_declared:
        ambiguous = len(codes.translate(None, bytes([*DNA.definite, DNA.missing])))
        # 14 of the 20 amino acids share a letter with a base or an ambiguity code.
        if ambiguous and 2 * ambiguous > len(codes) - codes.count(DNA.missing):
            raise InputError(
                f"{sequences.origin}: most letters are not A, C, G, T or U, so this may not be "
                "DNA. Say what it is with --data dna, --data protein or --data standard."
            )
    return np.frombuffer(codes, np.uint8).reshape(len(sequences.rows), -1)


def _sets(sequences: Sequences, kind: Kind) -> StateSets:
    points = code_points("".join(sequences.rows)).reshape(len(sequences.rows), -1)
    is_used = np.zeros(int(points.max()) + 1, bool)
    is_used[points] = True
    members = {
        letter: _spelt_out(sequences.sets.get(letter, letter)) or "?"
        for letter in map(chr, np.flatnonzero(is_used).tolist())
    }
    used = set("".join(members.values()))
    states = {} if kind == "protein" else _numbered(sequences.symbols, used)
    meanings = _meanings(kind, states)
    table = np.zeros(len(is_used), np.uint32)
    for letter, own in members.items():
        if set(own) <= meanings.keys():
            table[ord(letter)] = reduce(or_, map(meanings.__getitem__, own))
    if not (sets := table[points]).all():
        row, site = divmod(int(sets.argmin()), sets.shape[1])
        letter = next(each for each in members[chr(points[row, site])] if each not in meanings)
        raise InputError(f"{_found(sequences, row, site, letter)}, {_fault(letter, kind, states)}")
    _warn_of_a_leap({letter: states[letter] for letter in used & states.keys()}, sequences.origin)
    return sets


def _meanings(kind: Kind, states: dict[str, int]) -> dict[str, int]:
    if kind == "protein":
        sets = {letter: PROTEIN.sets[code] for letter, code in PROTEIN.code_of.items()}
        return sets | {letter.lower(): own for letter, own in sets.items()}
    most = 2 if kind == "restriction" else MOST_STATES
    known = {symbol: 1 << state for symbol, state in states.items() if state < most}
    return dict.fromkeys("?-", ANY_STATE) | known


def _numbered(declared: str, used: Iterable[str]) -> dict[str, int]:
    """Each symbol's state. Digits go by their value, in whatever order a file lists them."""
    # A dash is a gap, even in the list, unless it is the opposite of a plus.
    listed = re.sub(r"[?\s]|[^\0-\x7f]" + "|-" * ("+" not in declared), "", _spelt_out(declared))
    others = [symbol for symbol in dict.fromkeys(listed) if symbol not in digits]
    values = [int(symbol) for symbol in {*listed, *used} if symbol in digits]
    if not listed and values:
        symbols = digits + ascii_uppercase
    elif not listed:
        symbols = "".join(sorted({letter.upper() for letter in used} & set(ascii_uppercase)))
    elif len(others) < len(set(listed)):
        # MrBayes ignores the list, so many a file has outgrown it.
        symbols = digits[min(values) : max(values) + 1] + "".join(others)
    else:
        symbols = "".join(others)
    states = {symbol: state for state, symbol in enumerate(symbols)}
    return {symbol.swapcase(): state for symbol, state in states.items()} | states


def _spelt_out(symbols: str) -> str:
    """NEXUS writes 0123 as 0~3, too."""
    return _RANGE.sub(
        lambda found: (
            "".join(filter(str.isalnum, map(chr, range(ord(found[1]), ord(found[2]))))) + found[2]
        ),
        symbols,
    )


def _warn_of_a_leap(states: dict[str, int], origin: str) -> None:
    """Some write N or 9 for a missing cell."""
    symbol = max(sorted(states), key=states.__getitem__, default="")
    if symbol and (count := states[symbol] + 1) > max(8, 2 * len(set(states.values()))):
        warn(
            f"{origin}: a character with the symbol {show(symbol)} was given {count} states, "
            "though most of those occur nowhere. If the symbol means missing, write ? for it."
        )


def _found(sequences: Sequences, index: int, site: int, letter: str) -> str:
    number = site if sequences.sites is None else sequences.sites[site]
    name = show(sequences.names[index])
    return f"{sequences.place(index)}: {name} has {show(letter)} at site {number + 1:,}"


def _fault(letter: str, kind: Kind, states: dict[str, int]) -> str:
    if kind == "protein":
        return "which is no amino acid or gap. Correct it or put X."
    if kind == "restriction":
        return "but restriction data have only 0 and 1. Correct it, or read the data as standard."
    if letter in states:
        return (
            f"which would be state {states[letter] + 1}, but a character may have at most "
            f"{MOST_STATES}. Recode it or, if it means missing, put ?."
        )
    return (
        "which is no symbol of a state. Correct it or, in NEXUS, add it to SYMBOLS. "
        "Write a missing cell as ?, and a choice of states as (01)."
    )


def _no_base(sequences: Sequences, index: int, site: int) -> InputError:
    row = sequences.rows[index]
    found = _found(sequences, index, site, row[site])
    sample = re.sub("[-?]", "", row[site : site + 100]).upper()
    letters = len(row) - row.count("-") - row.count("?")
    for kind, pattern, share in [("protein", "[EFILPQ]", 0.1), ("standard", r"\d", 0.3)]:
        if len(re.findall(pattern, sample)) > max(1, share * min(letters, 100)):
            return InputError(
                f"{found}, and looks like {kind} data there. If all the data are, say so with "
                f"DATATYPE in NEXUS, or else with --data {kind}. If only some sites are, name each "
                f"subset's kind in a partition file, and give {GIVE_ALL}."
            )
    return InputError(
        f"{found}, which is no base, IUPAC code or gap. If the data are DNA or RNA, correct it or "
        "put N. If not, say what they are with DATATYPE in NEXUS, or else with --data."
    )
