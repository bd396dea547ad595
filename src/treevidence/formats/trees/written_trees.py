"""One tree as its file has it, and the names of its tips."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats._scanner import ScanError, scan_newick, strip_comments
from treevidence.formats.messages import at, show, warn
from treevidence.formats.names import normalise
from treevidence.formats.statements import QUOTED, Statement, unquote

_INNER_LABEL = re.compile(rf"(?<![^\s(),])(?:{QUOTED})|(\))\s*({QUOTED}|[^(),:;\n]*)")
_REST_OF_NAME = re.compile(r"[^(),:;\[\n]+")
_PAML_MARK = re.compile(r"(?<=\S) +[#$][0-9]+$")  # of a branch's class, as in "Human #1"
_MOST_JOINS = 10_000


class WrittenTree(NamedTuple):
    """Perhaps rooted, unresolved, or on other taxa."""

    shape: bytes  # see scan_newick
    name: str  # empty if it has none
    weight: float | None
    line: int | None
    # What `weight` holds: a [&W] comment, a column of weights, an iteration, or an unnamed column.
    number: Literal["comment", "weight", "iteration", "unnamed"] = "comment"


class TreeTaxa:
    """Numbers the taxa of all tree files in order of appearance.

    `aligned` are the alignment's names, and `numbered` its taxa in order if it is NEXUS.
    """

    def __init__(self, aligned: Sequence[str] = (), numbered: Sequence[str] = ()) -> None:
        self.names: list[str] = []
        self.aligned, self.numbered = set(map(normalise, aligned)), numbered
        self._numbers: dict[str, int] = {}
        spellings = Counter(name.casefold() for name in self.aligned)
        self._caseless = {n.casefold(): n for n in self.aligned if spellings[n.casefold()] == 1}
        self._said: set[tuple[str, str]] = set()

    def number(self, name: str, origin: str) -> int:
        form = normalise(self.recased(name) if self.numbered else name)
        number = self._numbers.setdefault(form, len(self.names))
        if number == len(self.names):
            self.names.append(name if form == normalise(name) else form)
            limits.enforce(len(self.names), limits.TAXA, "taxa", origin)
        return number

    def recased(self, name: str) -> str:
        """NEXUS ignores letter case, which is safe where only one sequence fits."""
        form = normalise(name)
        return name if form in self.aligned else self._caseless.get(form.casefold(), name)

    def warn_once(self, topic: str, origin: str, line: int | None, message: str) -> None:
        if (topic, origin) not in self._said:
            self._said.add((topic, origin))
            warn(f"{at(origin, line)}: {message}")


class Labels(dict[str, int]):
    """The taxon's number for each label as written, worked out on first sight."""

    def __init__(self, taxa: TreeTaxa, origin: str, translate: Callable[[str], str] = str) -> None:
        self.taxa, self.origin, self.translate = taxa, origin, translate

    def __missing__(self, label: str) -> int:
        self[label] = self.taxa.number(self.name(label), self.origin)
        return self[label]

    def name(self, label: str) -> str:
        name = unquote(label).replace("\n", "")
        if normalise(name) not in self.taxa.aligned:
            name = _PAML_MARK.sub("", name)
        return self.translate(name)


def scan_tree(statement: Statement, start: int, labels: Labels) -> tuple[bytes, int]:
    """Return the shape of the tree that opens at `start`, and the offset at which it ends."""
    text = statement.text
    for _ in range(_MOST_JOINS):
        try:
            shape, end = scan_newick(text, start, labels)
        except ScanError as error:
            cause, offset = error.args
            if joined := _join_wrapped_name(text, offset, labels, statement.line_at(offset)):
                text = joined
                continue
            break
        if text[end : end + 1] in {"", "\n"}:
            return _with_ancestors(shape, statement, start, end, labels), end
        cause, offset = "the tree goes on after its outer bracket has closed", end
        break
    if offset < len(text):
        near = show(text[max(start, offset - 25) : offset + 15])
        advice = f", near {near}. Check brackets and commas, and quote names that hold them."
        if "\n" in text[len(text[:offset].rstrip()) : offset]:
            advice = f", near {near}. The line ends inside a name, or a comma or bracket is lost."
        elif re.search(r"\)[^(),]*\bu?tree\s[^(),]*=[^(),]*$", text[start:offset], re.IGNORECASE):
            advice = f", near {near}. Put a semicolon before the next TREE."
    elif statement.complete:
        advice = ". Check its brackets."
    else:
        advice = ", so the file is truncated. Copy it again, or remove the unfinished tree."
    line = statement.line_at(min(offset, len(text.rstrip())))
    raise InputError(f"{at(labels.origin, line)}: {cause}{advice}")


def _join_wrapped_name(text: str, offset: int, labels: Labels, line: int) -> str | None:
    """Mail and editors break lines anywhere. Move such a break to the end of the name."""
    gap = len(text[:offset].rstrip())
    rest = _REST_OF_NAME.match(text, offset)
    if not rest or "\n" not in text[gap:offset]:
        return None
    opens = max(text.rfind(mark, 0, gap) for mark in "(),:]")
    first = text[opens + 1 : gap].strip()
    for space in ("", " "):
        label = first + space + rest[0].strip()
        is_support = text[opens] == ")" and not space
        if is_support or normalise(labels.name(label)) in labels.taxa.aligned:
            message = f"a line ends inside the label {show(label)}, which was joined up again."
            labels.taxa.warn_once("wrapped", labels.origin, line - 1, message)
            moved = text[gap + len(space) : offset]
            return text[:gap] + space + rest[0] + moved + text[rest.end() :]
    return None


def _with_ancestors(
    shape: bytes, statement: Statement, start: int, end: int, labels: Labels
) -> bytes:
    """A sequence that labels an inner node is a sampled ancestor. Make it a tip beside the node."""
    taxa = labels.taxa
    if np.count_nonzero(np.frombuffer(shape, np.intc) >= 0) >= len(taxa.aligned):
        return shape
    text = strip_comments(statement.text[start:end])
    inner = iter([label.strip() for closes, label in _INNER_LABEL.findall(text) if closes])
    codes, mended = array("i", shape), array("i")
    for code in codes:
        mended.append(code)
        label = next(inner, "") if code < 0 else ""
        # A number at a fork is its support, even where taxa have numbers.
        if not label or (code < -1 and not re.search("[^-0-9./eE]", label)):
            continue
        if normalise(name := labels.name(label)) in taxa.aligned and labels[label] not in codes:
            mended.extend([labels[label], -2])
            message = (
                f"{show(name)} labels an inner node, as a sampled ancestor does. Each such taxon "
                "was read as a tip beside its descendants."
            )
            taxa.warn_once("ancestor", labels.origin, statement.line_at(start), message)
    return mended.tobytes()
