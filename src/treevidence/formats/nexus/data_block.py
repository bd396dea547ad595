"""One DATA or CHARACTERS block of a NEXUS file."""

import re
from dataclasses import dataclass, field
from functools import partial
from string import digits

import numpy as np
from numpy.typing import NDArray

from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats.alignments.dots import settle_dots
from treevidence.formats.alignments.kinds import NUMBERS, UNUSABLE, Kinds, NamedKinds, of_one_kind
from treevidence.formats.alignments.letterings import (
    NUCLEOTIDES,
    SET,
    SYMBOLS,
    Lettering,
    StandIns,
    iupac_letters,
)
from treevidence.formats.alignments.matrix_extras import looks_like_sequence
from treevidence.formats.alignments.sequences import Sequences, check_lengths, check_names
from treevidence.formats.alignments.undeclared import lettering_of, read_undeclared
from treevidence.formats.messages import at, counted, held_warnings, listing, show, warn
from treevidence.formats.mrbayes.vocabulary import MRBAYES, PAUP
from treevidence.formats.names import normalise
from treevidence.formats.nexus.blocks import Command
from treevidence.formats.nexus.matrix_rows import MATCH, Letters, read_rows, without_extras
from treevidence.formats.nexus.sets import ListError, Selection

USABLE_TYPES = "Only DNA, RNA, protein, standard and restriction data can be used."
_TYPES = {
    "dna": "dna|rna|nuc.*",
    "protein": "pro(?:t|te|tei|teins?)?|aa|amino.*",
    "standard": "sta(?:n|nd|nda|ndar|ndard)?|binary|infinite|morph.*",
    "restriction": "res(?:t|tr.*)?",
}
_MIXED = re.compile(r"mixed\s*\(([^()]*)\)", re.IGNORECASE)


def kind_of_type(name: str) -> str:
    """The kind of data that a DATATYPE names, or else the name itself."""
    return next((kind for kind, names in _TYPES.items() if re.fullmatch(names, name)), name)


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

    def place(self) -> str:
        return at(self.origin, self.commands["matrix"].body().line)

    def title(self) -> str:
        return " ".join(found.words()) if (found := self.commands.get("title")) else ""

    def types(self, data: str | None) -> set[str]:
        """The kinds and other types that it declares, or "" if it is to be told by its letters."""
        return {kind for kind, _ in self._parts(data)}

    def _parts(self, data: str | None) -> list[tuple[str, str]]:
        """Each data type with its sites."""
        found = self.commands.get("format")
        if found and (mixed := _MIXED.search(found.body().text)):
            parts = re.findall(r"([a-z]+)\s*:([^a-z]*)", mixed[1].lower())
            return [(kind_of_type(kind), sites.replace(",", " ")) for kind, sites in parts]
        kind = kind_of_type(self.option("format", "datatype").lower())
        if kind == "yes":  # the "=" is missing
            raise InputError(f"{self.origin}: DATATYPE has no value. Write it as DATATYPE=DNA.")
        if kind == "standard" and data != "standard" and self._lists_bases():
            kind = "dna"
        return [(kind, "all")]

    def divisions(self, kinds: Kinds) -> list[NDArray[np.intp]]:
        """The sites of each entry of DATATYPE=MIXED, or else of each kind."""
        if len(parts := self._parts("all")) > 1:
            listed = (Selection(len(kinds)).members(members) for _, members in parts)
            return [sites for sites in listed if len(sites)]
        return [np.flatnonzero(kinds == number) for number in dict.fromkeys(kinds.tolist())]

    def _lists_bases(self) -> bool:
        symbols = "".join(self.option("format", "symbols").upper().replace("U", "T").split())
        return set("ACGT") <= set(symbols) and NUCLEOTIDES.fits(symbols)

    def read(self, dots: str | None, data: str | None, named: NamedKinds | None) -> Sequences:
        """With the kind of every site, whichever kinds `data` asks for."""
        types = self.types(data)
        if types == {""}:
            return self._read_undeclared(dots, data, named)
        if "dna" in types:
            lettering = NUCLEOTIDES
        else:
            lettering = lettering_of("protein" if types == {"protein"} else "standard")
        only_dna = types == {"dna"} or ("dna" in types and data in {None, "dna"})
        sequences = self._read(lettering, dots, only_dna)
        sequences.kinds = self._kinds(len(sequences.rows[0]) if sequences.rows else 0, data)
        sequences.is_declared = True
        if types in [{"standard"}, {"protein"}] and data not in types and not sequences.symbols:
            self._doubt_type(sequences.rows, *types)
        return sequences

    def names(self) -> list[str]:
        """Of its rows, in order. What else it has to say is said where its cells are used."""
        with held_warnings():
            return self._read(NUCLEOTIDES, "gap", only_dna=True).names

    def _doubt_type(self, rows: list[str], kind: str) -> None:
        letters = set("".join(rows).upper().replace("U", "T"))
        if not letters >= set("ACGT") or letters & set(digits):
            return
        remedy = f"correct DATATYPE. If they are {kind} data, give --data {kind}."
        if kind == "standard":
            raise InputError(
                f"{self.place()}: DATATYPE is STANDARD, but the matrix has letters and no SYMBOLS. "
                f"If they are DNA or protein, {remedy}"
            )
        if letters <= set("ACGTNX?-"):
            warn(f"{self.place()}: its protein has the letters of DNA. If they are bases, {remedy}")

    def _read_undeclared(
        self, dots: str | None, data: str | None, named: NamedKinds | None
    ) -> Sequences:
        def read(lettering: Lettering) -> Sequences:
            return self._read(lettering, dots, lettering is NUCLEOTIDES)

        # Symbols that are listed are those of standard characters, unless the rows are DNA.
        if data in {None, "all"} and self.option("format", "symbols") and not self._lists_bases():
            data, named = None, lambda sites: [(np.arange(sites), "standard")]
        return read_undeclared(read, self.commands["matrix"].body().text, data, named)

    def _kinds(self, count: int, data: str | None) -> Kinds:
        kinds, sites = of_one_kind("", count), Selection(count)
        for kind, members in self._parts(data) if count else ():
            try:
                kinds[sites.members(members)] = NUMBERS.get(kind, UNUSABLE)
            except ListError as error:
                raise InputError(
                    f"{self.origin}: in DATATYPE=MIXED, {error}. Correct the FORMAT command."
                ) from None
        return kinds

    def _read(self, lettering: Lettering, dots: str | None, only_dna: bool) -> Sequences:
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
        sequences = Sequences(self.origin, symbols=self.option("format", "symbols"))
        stand_ins = StandIns(self.origin)
        letters = iupac_letters if only_dna else stand_ins.letters
        symbols = self._symbols(letters)
        # The fewer the letters of a row, the better it is told from a name.
        of_rows = Lettering(digits + sequences.symbols) if lettering is SYMBOLS else lettering
        interleaved = self.flag("interleave")
        read = partial(read_rows, labels, taxa, sites, symbols, of_rows, letters, interleaved)
        rows, fits = read(body)
        if not fits:
            bare, first = without_extras(body, lettering)
            if first and (second_try := read(bare))[1]:
                rows = second_try[0]
                warn(
                    f"{at(self.origin, first)}: ignored remarks or position numbers in the matrix."
                )
            elif self.flag("tokens") and any(len(row) != sites for _, row, _ in rows):
                raise InputError(
                    f"{place}: the matrix has words for its states (TOKENS). "
                    "Export it with one symbol for each state."
                )
        for name, row, line in rows:
            sequences.add(name, row, line)
        check_names(sequences)
        check_lengths(sequences, sites)
        self._check_taxa(sequences, taxa, place)
        self._copy_matches(sequences)
        sequences.declared_dots = {MATCH: "match", "?": "gap"}.get(symbols.get(ord("."), ""))
        written = stand_ins.members()
        sequences.sets = {
            letter: "".join(written.get(each, each) for each in members.translate(symbols))
            for letter, members in written.items()
        }
        sequences.symbols = "".join(s for s in sequences.symbols if ord(s) not in symbols)
        return settle_dots(sequences, dots, usual="match", has_bases=lettering is NUCLEOTIDES)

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

    def _symbols(self, letters: Letters) -> dict[int, str]:
        """Map the block's own symbols to the usual ones."""
        equated = re.findall(rf"(\S)\s*=\s*({SET}|\S)", self.option("format", "equate"))
        meanings = {self.option("format", "matchchar"): MATCH}
        meanings |= {symbol: letters(meaning) for symbol, meaning in equated}
        for key in ("gap", "missing"):
            if (symbol := self.option("format", key)) != self.option("format", "matchchar"):
                meanings[symbol] = "?"
        respects_case = letters is not iupac_letters and self.flag("respectcase")
        return {
            ord(cased): meaning
            for symbol, meaning in meanings.items()
            for cased in ([symbol] if respects_case else [symbol.lower(), symbol.upper()])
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
