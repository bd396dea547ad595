"""One DATA or CHARACTERS block of a NEXUS file."""

import re
from dataclasses import dataclass, field
from functools import partial

from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats.alignments.matrix_extras import looks_like_sequence
from treevidence.formats.alignments.sequences import (
    Sequences,
    check_lengths,
    check_names,
    is_nucleotides,
)
from treevidence.formats.messages import at, counted, listing, show, warn
from treevidence.formats.mrbayes.vocabulary import MRBAYES, PAUP
from treevidence.formats.names import normalise
from treevidence.formats.nexus.blocks import Command
from treevidence.formats.nexus.matrix_rows import MATCH, SET, letters, read_rows, without_extras

NUCLEOTIDE_TYPES = {"dna", "rna", "nucleotide"}
_MIXED = re.compile(r"mixed\s*\(([^()]*)\)", re.IGNORECASE)


@dataclass
class DataBlock:
    """The commands of a block, gathered before any is interpreted."""

    origin: str
    taxa: list[str]  # of its TAXA block
    commands: dict[str, Command] = field(default_factory=dict)

    def option(self, command: str, key: str, default: str = "") -> str:
        """A key may be cut short, as in MISS=?, or run on, as in INTERLEAVED."""
        options = found.options() if (found := self.commands.get(command)) else {}
        for word, value in options.items():
            if word in {key + "s", key + "a", key + "d"} or (
                len(word) > 2 and key.startswith(word)
            ):
                return value
        return default

    def flag(self, key: str) -> bool:
        return self.option("format", key, "no").lower() not in {"no", "n", "false"}

    def parts(self) -> list[tuple[str, str]]:
        """Each data type with its sites. A block that names none is checked by its letters."""
        found = self.commands.get("format")
        if found and (mixed := _MIXED.search(found.body().text)):
            parts = re.findall(r"([a-z]+)\s*:([^a-z]*)", mixed[1].lower())
            return [(kind, sites.replace(",", " ")) for kind, sites in parts]
        kind = self.option("format", "datatype", "dna").lower()
        if kind == "yes":  # the "=" is missing
            raise InputError(f"{self.origin}: DATATYPE has no value. Write it as DATATYPE=DNA.")
        symbols = "".join(self.option("format", "symbols").upper().replace("U", "T").split())
        has_bases = set("ACGT") <= set(symbols) and is_nucleotides(symbols)
        if kind.startswith("nuc") or (kind == "standard" and has_bases):
            kind = "dna"
        return [(kind, "all")]

    def read(self) -> Sequences:
        body = self.commands["matrix"].body()
        place = at(self.origin, body.line)
        if stray := self.commands.get("more rows"):
            raise InputError(
                f"{at(self.origin, body.line_at(len(body.text)))}: a semicolon ends the matrix, "
                f"but rows follow on line {stray.line}. Keep only the semicolon after the last row."
            )
        if self.flag("transpose"):
            raise InputError(f"{place}: the matrix is transposed. Export it with a row a taxon.")
        sites = self._dimension("nchar", limits.SITES, "sites", place)
        if sites is None:
            raise InputError(f"{place}: the matrix has no length. Add DIMENSIONS NCHAR=...;")
        taxa = self._dimension("ntax", limits.TAXA, "taxa", place)
        taxa = len(self.taxa) if taxa is None else taxa
        labels = self.taxa if self.flag("nolabels") else None
        sequences = Sequences(self.origin, declared_dna=bool(self.option("format", "datatype")))
        symbols = self._symbols()
        read = partial(read_rows, labels, taxa, sites, symbols, self.flag("interleave"))
        rows, fits = read(body)
        if not fits:
            bare, first = without_extras(body)
            if first and (second_try := read(bare))[1]:
                rows = second_try[0]
                warn(
                    f"{at(self.origin, first)}: ignored remarks or position numbers in the matrix."
                )
        for name, row, line in rows:
            sequences.add(name, row, line)
        check_names(sequences)
        check_lengths(sequences, sites)
        self._check_taxa(sequences, taxa, place)
        self._copy_matches(sequences)
        sequences.declared_dots = {MATCH: "match", "?": "gap"}.get(symbols.get(ord("."), ""))
        return sequences

    def _copy_matches(self, sequences: Sequences) -> None:
        if sequences.rows and MATCH in sequences.rows[0]:
            raise InputError(
                f"{sequences.place(0)}: the first sequence has the MATCHCHAR "
                f"{show(self.option('format', 'matchchar'))}, and nothing above it to match. "
                "Put the sequence that is spelt out first or, if it marks gaps, declare it as GAP."
            )
        sequences.copy_matches(MATCH, 0)

    def _dimension(self, key: str, limit: int, what: str, place: str) -> int | None:
        if not (value := self.option("dimensions", key)):
            return None
        if not re.fullmatch("[0-9]{1,18}", value):
            raise InputError(f"{place}: {key.upper()} is {show(value)}. Give a whole number.")
        limits.enforce(int(value), limit, what, place)
        return int(value)

    def _symbols(self) -> dict[int, str]:
        """Map the block's own symbols to the usual ones."""
        equated = re.findall(rf"(\S)\s*=\s*({SET}|\S)", self.option("format", "equate"))
        meanings = {self.option("format", "matchchar"): MATCH}
        meanings |= {symbol: letters(meaning) for symbol, meaning in equated}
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


def _is_row(command: Command) -> bool:
    if command.keyword in MRBAYES | PAUP | {"ids", "blockid"} or command.keyword.endswith("labels"):
        return False
    line = command.summary().partition("\n")[0]
    return len(line.split()) > 1 and looks_like_sequence(line, 6)


def gather(matrices: list[DataBlock], command: Command, taxa: list[str], origin: str) -> None:
    """File a command under its block's matrix. Some files have theirs in the TAXA block."""
    if command.block in {"data", "characters", "taxa"}:
        if command.keyword == "begin":
            matrices.append(DataBlock(origin, taxa))
        matrices[-1].taxa = taxa
        if "matrix" in matrices[-1].commands and _is_row(command):
            matrices[-1].commands.setdefault("more rows", command)
            return
        earlier = matrices[-1].commands.get(command.keyword)
        if earlier and command.keyword == "matrix":
            matrices.append(DataBlock(origin, taxa, dict(matrices[-1].commands)))
        elif earlier and command.keyword in {"dimensions", "format"}:
            text = f"{earlier.statement.text} {command.body().text}"
            command = earlier._replace(statement=earlier.statement._replace(text=text))
        matrices[-1].commands[command.keyword] = command
