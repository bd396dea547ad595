"""Clustal alignments, as Clustal, MAFFT, MUSCLE and T-Coffee write them."""

from treevidence.io.sequences import Sequences


def read_clustal(text: str, origin: str) -> Sequences:
    # A name that a block repeats starts a second row, so that the duplicate is reported.
    pieces: dict[tuple[str, int], list[str]] = {}
    first_lines: dict[tuple[str, int], int] = {}
    in_block: dict[str, int] = {}
    lines = ((number, line.split()) for number, line in enumerate(text.split("\n"), 1))
    next(words for _, words in lines if words)  # the program's name
    for number, words in lines:
        if not "".join(words).strip("*:."):  # blank, or the marks of conserved sites
            in_block.clear()
            continue
        name, *letters = words
        if len(letters) > 1 and letters[-1].isdecimal():
            letters.pop()
        in_block[name] = in_block.get(name, 0) + 1
        pieces.setdefault((name, in_block[name]), []).extend(letters)
        first_lines.setdefault((name, in_block[name]), number)
    sequences = Sequences(origin)
    for key, letters in pieces.items():
        sequences.add(key[0], "".join(letters), first_lines[key])
    return sequences
