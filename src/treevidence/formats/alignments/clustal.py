"""Clustal alignments, as Clustal, MAFFT, MUSCLE and T-Coffee write them."""

from treevidence.formats.alignments.letterings import NUCLEOTIDES, Lettering
from treevidence.formats.alignments.sequences import Sequences
from treevidence.formats.messages import Notes, show


def read_clustal(text: str, origin: str, lettering: Lettering) -> Sequences:
    # A name that a block repeats starts a second row, so that the duplicate is reported.
    pieces: dict[tuple[str, int], list[str]] = {}
    first_lines: dict[tuple[str, int], int] = {}
    in_block: dict[str, int] = {}
    lines = ((number, line.split()) for number, line in enumerate(text.split("\n"), 1))
    next(words for _, words in lines if words)  # the program's name
    notes, is_sound = Notes(origin), None  # known once the first block has ended
    for number, words in lines:
        if not "".join(words).strip("*:."):  # blank, or the marks of conserved sites
            in_block.clear()
            if pieces and is_sound is None:
                is_sound = all(lettering.fits("".join(each)) for each in pieces.values())
            continue
        name, *letters = words
        if len(letters) > 1 and letters[-1].isdecimal():
            letters.pop()
        if is_sound and (name, 1) not in pieces and not _is_sequence(letters, lettering):
            notes.add(number, f"ignored {show(' '.join(words))}, as no part of the matrix.")
            continue
        in_block[name] = in_block.get(name, 0) + 1
        pieces.setdefault((name, in_block[name]), []).extend(letters)
        first_lines.setdefault((name, in_block[name]), number)
    notes.close()
    sequences = Sequences(origin)
    for key, letters in pieces.items():
        sequences.add(key[0], "".join(letters), first_lines[key])
    return sequences


def _is_sequence(pieces: list[str], lettering: Lettering) -> bool:
    # Any words spell a protein, but a row is written as one.
    is_row = len(pieces) == 1 or (lettering is NUCLEOTIDES and bool(pieces))
    return is_row and lettering.fits("".join(pieces))
