"""A dot in a sequence is a gap to some programs, and to others "as in the reference"."""

import numpy as np
from numpy.typing import NDArray

from treevidence.errors import InputError
from treevidence.formats.alignments.sequences import Sequences
from treevidence.formats.messages import counted, listing, show, warn

# Where dots are matches, a state that equals the reference's is hardly ever spelt out. Where they
# are gaps, even unrelated DNA agrees at a quarter of its sites, and so do aligned proteins.
_MOST_SPELT_OUT = 0.1
_DOT = ord(".")
_BASES, _ANY_STATES = b"ACGTU", b"0123456789ABCDEFGHIKLMNPQRSTVWY"


def settle_dots(
    sequences: Sequences, choice: str | None, *, usual: str, has_bases: bool
) -> Sequences:
    """Replace the dots as `choice` says, or else as the letters suggest, with a warning.

    `usual` is the format's own reading, for where the letters suggest nothing.
    """
    origin, rows = sequences.origin, sequences.rows
    if choice and sequences.declared_dots not in {None, choice}:
        warn(
            f"{origin}: --dots {choice} was ignored, because the file's FORMAT declares a dot to "
            f"be a {sequences.declared_dots}."
        )
    dotted = [index for index, row in enumerate(rows) if "." in row]
    if not dotted:
        return sequences
    # Unequal lengths are refused later, whatever the dots mean.
    if choice == "gap" or len(set(map(len, rows))) > 1:
        return _as_gaps(sequences)
    letters = np.array([np.frombuffer(r.encode("ascii", "replace").upper(), "u1") for r in rows])
    spelt = sorted(set(range(len(rows))) - set(dotted))
    states = _BASES if has_bases else _ANY_STATES
    reference = _reference(letters, dotted, spelt, states)
    if choice is None:
        share = None if reference is None else _share_spelt_out(letters, dotted, reference, states)
        matches = usual == "match" if share is None else share <= _MOST_SPELT_OUT
        dots = int((letters == _DOT).sum())
        found = (
            f"{origin}: the file does not say what a dot means. "
            f"Read {counted(dots, 'dot')} in {counted(len(dotted), 'sequence')} as"
        )
        settle = "Settle it with --dots gap or --dots match (dots='gap' or 'match')."
        if reference is None or not matches:
            warn(f"{found} gaps. {settle}")
            return _as_gaps(sequences)
        which = "first sequence" if reference == 0 else "sequence without dots"
        name = show(sequences.own_names()[reference])
        warn(f"{found} a match to the {which}, {name}. {settle}")
    elif reference is None:
        names = listing([sequences.own_names()[row] for row in spelt])
        raise InputError(
            f"{sequences.place(0)}: the dots cannot be matches, because the first sequence has "
            f"some, and {f'any of {names} could be the reference' if spelt else 'so do all'}. "
            "Put the reference first, with every site spelt out, or use --dots gap."
        )
    sequences.copy_matches(".", reference)
    return sequences


def _as_gaps(sequences: Sequences) -> Sequences:
    sequences.rows = [row.replace(".", "-") for row in sequences.rows]
    return sequences


def _reference(
    letters: NDArray[np.uint8], dotted: list[int], spelt: list[int], states: bytes
) -> int | None:
    """The first sequence or, if that has dots, the one that the dots can refer to."""
    if spelt[:1] == [0]:
        return 0
    if len(spelt) > 1:
        spelt = [row for row in spelt if not _share_spelt_out(letters, dotted, row, states)]
    at_dots = letters[spelt][:, (letters == _DOT).any(axis=0)]
    return spelt[0] if spelt and (at_dots == at_dots[0]).all() else None


def _share_spelt_out(
    letters: NDArray[np.uint8], dotted: list[int], reference: int, states: bytes
) -> float | None:
    """Of the states in sequences with dots, the share that equal the reference's."""
    rows = letters[dotted[:100]]
    is_state = np.isin(rows, np.frombuffer(states, np.uint8))
    return float((rows == letters[reference])[is_state].mean()) if is_state.any() else None
