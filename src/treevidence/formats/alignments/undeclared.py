"""Read a matrix that does not say what kind of data it holds.

Its layout cannot be found without knowing what a row looks like, nor its kind without the layout.
So it is read with each lettering in turn, until the rows are of a kind that has this lettering.
"""

import re
from collections.abc import Callable

from treevidence.errors import InputError
from treevidence.formats.alignments.cells import base_codes
from treevidence.formats.alignments.kinds import NamedKinds, kinds_among, tell_kinds
from treevidence.formats.alignments.letterings import AMINO_ACIDS, NUCLEOTIDES, SYMBOLS, Lettering
from treevidence.formats.alignments.sequences import Sequences, check_lengths, check_names
from treevidence.formats.messages import held_warnings, warn

_ORDERS = {
    None: (NUCLEOTIDES, AMINO_ACIDS, SYMBOLS),
    # Digits are then sooner characters than position numbers.
    "all": (SYMBOLS, NUCLEOTIDES, AMINO_ACIDS),
    "dna": (NUCLEOTIDES, SYMBOLS),
    "protein": (AMINO_ACIDS, SYMBOLS),
    "standard": (SYMBOLS,),
    "restriction": (SYMBOLS,),
}
_SAMPLE = 4096


def read_undeclared(
    read: Callable[[Lettering], Sequences],
    text: str,
    data: str | None,
    named: NamedKinds | None,
    cells: int = 0,
) -> Sequences:
    """`text` is the matrix or its start, and `cells` its size if that is declared."""
    expected = likely_lettering(text) if data in {None, "all"} else _ORDERS[data][0]
    errors: dict[Lettering, tuple[InputError, list[str]]] = {}
    best: tuple[Sequences, list[str]] | None = None
    for lettering in _ORDERS[data]:
        if lettering is not expected and cells and lettering.count(text) < cells:
            continue
        with held_warnings() as said:
            try:
                sequences = _checked(read(lettering), lettering)
            except InputError as error:
                errors[lettering] = error, said
                continue
        sequences.kinds = tell_kinds(sequences.rows, data, named)
        sequences.is_declared = data not in {None, "all"}
        best, found = (sequences, said), kinds_among(sequences.kinds)
        expected = lettering_of(found[0]) if len(found) == 1 else SYMBOLS if found else lettering
        if expected is lettering:
            break
    outcome, said = errors.get(expected) or best or next(iter(errors.values()))
    for message in said:
        warn(message)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def lettering_of(kind: str) -> Lettering:
    return _ORDERS[kind][0]


def likely_lettering(text: str) -> Lettering:
    """A rough guess from the first lines, less what may be names."""
    lines = [line.split() for line in text[:_SAMPLE].split("\n") if not line.startswith(">")]
    words = (word for line in lines for word in line[1:] or line)
    sample = "".join(word for word in words if word in {word.upper(), word.lower()}).upper()
    known = len(re.sub("[^A-Z0-9]+", "", sample))
    if sum(map(sample.count, "0123456789")) > 0.3 * known:
        return SYMBOLS
    return AMINO_ACIDS if sum(map(sample.count, "EFILPQ")) > 0.1 * known else NUCLEOTIDES


def _checked(sequences: Sequences, lettering: Lettering) -> Sequences:
    check_names(sequences)
    if len(set(map(len, sequences.rows))) > 1:
        if lettering is NUCLEOTIDES:
            base_codes(sequences)  # a stray letter may be why
        check_lengths(sequences)
    return sequences
