"""FASTA alignments."""

import re

from treevidence.io.sequences import Sequences

_HEADER = re.compile(r"\n[ \t]*>(.*)")
_REMARK = re.compile(r"\n[ \t]*[;#].*")


def read_fasta(text: str, origin: str) -> Sequences:
    sequences = Sequences(origin, headers=True)
    text = _REMARK.sub("\n", "\n" + text)
    line = start = 0
    header = _HEADER.search(text)
    while header:
        following = _HEADER.search(text, header.end())
        line += text.count("\n", start, header.end())
        start = header.end()
        letters = text[start : following.start() if following else None]
        sequences.add(header[1].strip(), "".join(letters.split()), line)
        header = following
    # The first sequence has nothing to match, so a dot there shows that dots are gaps.
    if sequences.rows and "." in sequences.rows[0]:
        sequences.rows = [row.replace(".", "-") for row in sequences.rows]
    return sequences
