"""FASTA alignments."""

import re

from treevidence.io.names import normalise
from treevidence.io.sequences import Sequences
from treevidence.io.statements import QUOTED, unquote

_HEADER = re.compile(r"\n[ \t]*>(.*)")
_QUOTED_NAME = re.compile(rf"(?:{QUOTED})(?!\S)")
_REMARK = re.compile(r"\n[ \t]*[;#].*")


def read_fasta(text: str, origin: str) -> Sequences:
    sequences = Sequences(origin, headers=True)
    text = _REMARK.sub("\n", "\n" + text)
    first_words: list[str] = []
    line = start = 0
    header = _HEADER.search(text)
    while header:
        following = _HEADER.search(text, header.end())
        line += text.count("\n", start, header.end())
        start = header.end()
        letters = text[start : following.start() if following else None]
        name = header[1].strip()
        if quoted := _QUOTED_NAME.match(name):
            first_words.append(unquote(quoted[0]))
            name = first_words[-1] + name[quoted.end() :]
        else:
            first_words += name.split()[:1]
        sequences.add(name, "".join(letters.split()), line)
        header = following
    if len(set(map(normalise, first_words))) == len(sequences.names):
        sequences.short_names = first_words
    return sequences
