"""One DATA or CHARACTERS block of a NEXUS file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from treevidence.errors import InputError
from treevidence.io import limits
from treevidence.io.messages import at, counted, listing, show
from treevidence.io.names import normalise
from treevidence.io.nexus import Command
from treevidence.io.sequences import Sequences, check_lengths, check_names, code_of_set
from treevidence.io.statements import QUOTED, Statement, unquote

NUCLEOTIDE_TYPES = {"dna", "rna", "nucleotide"}
_SET = r"\{[^{}]*\}|\([^()]*\)"
_NAME = re.compile(rf"\s*({QUOTED}|\S+)")
_LETTERS = re.compile(rf"\s*((?:[^\s{{(]+|{_SET}|\S)++)")
_MIXED = re.compile(r"mixed\s*\(([^()]*)\)", re.IGNORECASE)


@dataclass
class Matrix:
    """The commands of a block, gathered before any is interpreted."""

    origin: str
    taxa: list[str]  # of its TAXA block
    commands: dict[str, Command] = field(default_factory=dict)

    def option(self, command: str, key: str, default: str = "") -> str:
        found = self.commands.get(command)
        return found.options().get(key, default) if found else default

    def flag(self, key: str) -> bool:
        return self.option("format", key, "no").lower() not in {"no", "n", "false"}

    def parts(self) -> list[tuple[str, str]]:
        """Each data type with its sites. A block that names none is checked by its letters."""
        found = self.commands.get("format")
        if found and (mixed := _MIXED.search(found.body().text)):
            parts = re.findall(r"([a-z]+)\s*:([^a-z]*)", mixed[1].lower())
            return [(kind, sites.replace(",", " ")) for kind, sites in parts]
        return [(self.option("format", "datatype", "dna").lower(), "all")]

    def read(self) -> Sequences:
        body = self.commands["matrix"].body()
        place = at(self.origin, body.line)
        if self.flag("transpose"):
            raise InputError(f"{place}: the matrix is transposed. Export it with a row a taxon.")
        sites = self._dimension("nchar", limits.SITES, "sites", place)
        if sites is None:
            raise InputError(f"{place}: the matrix has no length. Add DIMENSIONS NCHAR=...;")
        taxa = self._dimension("ntax", limits.TAXA, "taxa", place)
        labels = self.taxa if self.flag("nolabels") else None
        sequences = Sequences(self.origin, declared_dna=bool(self.option("format", "datatype")))
        lines = [
            (n, line) for n, line in enumerate(body.text.split("\n"), body.line) if line.strip()
        ]
        taxa = len(self.taxa) if taxa is None else taxa
        # With a line a taxon, a short row cannot be mistaken for one that goes on below.
        if self.flag("interleave") or len(lines) == taxa:
            rows = _interleaved_rows(lines, labels, taxa)
        else:
            rows = _sequential_rows(body, labels, sites)
        symbols = self._symbols()
        for name, row, line in rows:
            sequences.add(name, row.translate(symbols), line)
        check_names(sequences)
        check_lengths(sequences, sites)
        self._check_taxa(sequences, taxa, place)
        sequences.copy_matches(".")
        return sequences

    def _dimension(self, key: str, limit: int, what: str, place: str) -> int | None:
        if not (value := self.option("dimensions", key)):
            return None
        if not re.fullmatch("[0-9]{1,18}", value):
            raise InputError(f"{place}: {key.upper()} is {show(value)}. Give a whole number.")
        limits.enforce(int(value), limit, what, place)
        return int(value)

    def _symbols(self) -> dict[int, str]:
        """Map the block's own symbols to the usual ones."""
        equated = re.findall(rf"(\S)\s*=\s*({_SET}|\S)", self.option("format", "equate"))
        meanings = {self.option("format", "matchchar"): "."}
        meanings |= {symbol: _letters(meaning) for symbol, meaning in equated}
        for key in ("gap", "missing"):
            if (symbol := self.option("format", key)) != self.option("format", "matchchar"):
                meanings[symbol] = "?"
        return {
            ord(cased): meaning
            for symbol, meaning in meanings.items()
            for cased in (symbol.lower(), symbol.upper())
            if len(cased) == 1
        }

    def _check_taxa(self, sequences: Sequences, expected: int, place: str) -> None:
        numbered = {str(number): name for number, name in enumerate(self.taxa, 1)}
        if set(sequences.names) == set(numbered) != set(self.taxa):
            sequences.names = [numbered[name] for name in sequences.names]
        if expected and len(sequences.rows) != expected:
            present = {normalise(name).casefold() for name in sequences.names}
            absent = [name for name in self.taxa if normalise(name).casefold() not in present]
            raise InputError(
                f"{place}: the file declares {counted(expected, 'taxon', 'taxa')} but the matrix "
                f"has {len(sequences.rows):,}{f', without {listing(absent)}' if absent else ''}. "
                "Correct NTAX or the matrix."
            )


def _letters(text: str) -> str:
    """One letter a site: a set of bases becomes its IUPAC code."""
    if "{" in text or "(" in text:
        text = re.sub(_SET, lambda found: code_of_set(re.findall(r"[^\s,/]", found[0][1:-1])), text)
    return "".join(text.split())


def _interleaved_rows(
    lines: list[tuple[int, str]], labels: list[str] | None, taxa: int
) -> Iterator[tuple[str, str, int]]:
    rows: list[tuple[str, list[str], int]] = []
    row_of: dict[str, list[str]] = {}
    for index, (number, line) in enumerate(lines):
        if labels:
            name = labels[index % len(labels)]
        elif word := _NAME.match(line):
            name, line = unquote(word[1]), line[word.end() :]
        # Within the first block a repeated name is a duplicate, not a continuation.
        key = normalise(name)
        repeats_early = index < taxa and len(lines) % taxa == 0
        if key not in row_of or repeats_early:
            row_of[key] = []
            rows.append((name, row_of[key], number))
        row_of[key].append(_letters(line))
    return ((name, "".join(pieces), number) for name, pieces, number in rows)


def _sequential_rows(
    body: Statement, labels: list[str] | None, sites: int
) -> Iterator[tuple[str, str, int]]:
    text, line, counted_to, offset = body.text, body.line, 0, 0
    unused_labels = iter(labels or [])
    while word := _NAME.match(text, offset):
        line, counted_to = line + text.count("\n", counted_to, word.start(1)), word.start(1)
        if (name := next(unused_labels, None)) is None:
            name, offset = unquote(word[1]), word.end()
        pieces: list[str] = []
        length = 0
        while length < sites and (word := _LETTERS.match(text, offset)):
            piece = _letters(word[1])
            # A short row must not swallow the name on the next line.
            if pieces and "\n" in word[0] and length + len(piece) > sites:
                break
            pieces.append(piece)
            length, offset = length + len(piece), word.end()
        yield name, "".join(pieces), line
