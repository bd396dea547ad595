"""FASTA alignments."""

import re

from treevidence.errors import InputError
from treevidence.formats.alignments.kinds import GIVE_ALL
from treevidence.formats.alignments.letterings import NUCLEOTIDES, Lettering, StandIns
from treevidence.formats.alignments.matrix_extras import looks_like_sequence
from treevidence.formats.alignments.sequences import Sequences
from treevidence.formats.messages import at, show, warn
from treevidence.formats.names import normalise
from treevidence.formats.statements import QUOTED, holds_tree, unquote

# Joining files that lack a last line end leaves a header after a sequence.
_HEADER = re.compile(r">(.*)")
_QUOTED_NAME = re.compile(rf"(?:{QUOTED})(?!\S)")
_REMARK = re.compile(r"\n[ \t]*(?:[;#]|//).*")
_PLAIN_BASES = Lettering("ACGTUN")


def read_fasta(text: str, origin: str, lettering: Lettering) -> Sequences:
    sequences, stand_ins = Sequences(origin, headers=True), StandIns(origin)
    text = _REMARK.sub("\n", "\n" + text)
    first_words: list[str] = []
    line = start = 0
    header = _HEADER.search(text)
    if header:
        _check_title(text[: header.start()], origin, lettering)
    has_positions = False
    while header:
        following = _HEADER.search(text, header.end())
        line += text.count("\n", start, header.end())
        start = header.end()
        letters = text[start : following.start() if following else None]
        name = header[1].strip()
        if (
            not letters.strip()
            and looks_like_sequence(name, 10, lettering)
            and len(name.split()) > 1
        ):
            raise InputError(
                f"{at(origin, line)}: the sequence of {show(name.split()[0])} is on the line of "
                "its name. Start it on the next line."
            )
        if quoted := _QUOTED_NAME.match(name):
            first_words.append(unquote(quoted[0]))
            name = first_words[-1] + name[quoted.end() :]
        else:
            first_words += name.split()[:1]
        row = "".join(letters.split())
        if not lettering.fits(row):
            bare = "".join(lettering.without_positions(letters).split())
            if bare and lettering.fits(bare):
                row, has_positions = bare, True
            else:
                _check_lines(letters, origin, line, lettering)
        sequences.add(name, stand_ins.letters(row) if lettering.has_sets else row, line)
        header = following
    if has_positions:
        warn(
            f"{origin}: ignored the position numbers among the sequences. "
            f"If they are characters, give {GIVE_ALL}."
        )
    sequences.sets = stand_ins.members()
    if len(set(map(normalise, first_words))) == len(sequences.names):
        sequences.short_names = first_words
    return sequences


def _check_title(text: str, origin: str, lettering: Lettering) -> None:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n")) if line.strip()]
    for number, line in lines:
        if looks_like_sequence(line, 10, lettering):
            raise InputError(
                f"{at(origin, number)}: a sequence comes before the first name. "
                "Put a line above it with '>' and its name."
            )
    if lines:
        warn(f"{at(origin, lines[0][0])}: ignored {show(lines[0][1])}, before the first '>'.")


def _check_lines(letters: str, origin: str, first_line: int, lettering: Lettering) -> None:
    """A line of text after good sequence is no stray letter, so is not reported as one."""
    seen_sequence, usual = False, _PLAIN_BASES if lettering is NUCLEOTIDES else lettering
    for number, line in enumerate(letters.split("\n"), first_line):
        packed = "".join(line.split())
        if lettering.fits(packed):
            seen_sequence |= len(packed) >= 10
        elif seen_sequence and usual.count(packed) < 0.7 * len(packed):
            remedy = (
                "Give trees in a file of their own"
                if holds_tree(line)
                else ("If it is a name, put '>' before it, and if it is a note, ';'")
            )
            raise InputError(f"{at(origin, number)}: {show(line)} is not sequence. {remedy}.")
        else:
            return
