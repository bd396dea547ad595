"""The sets and partitions that NEXUS commands name."""

import re

import numpy as np

from treevidence.data.declarations import Unreadable, WrittenPartition, WrittenSubset
from treevidence.formats.messages import at, counted, show
from treevidence.formats.nexus.blocks import Command, name_key
from treevidence.formats.nexus.sets import ListError, Selection
from treevidence.formats.partitions.subset_models import KIND_WORDS, are_models
from treevidence.formats.statements import QUOTED, split_words, unquote

# The name of the partition that a CODONPOSSET makes. Its own is often that of another, UNTITLED.
CODON_POSITIONS = "codonposset"
_POSITIONS = {"1": "pos1", "2": "pos2", "3": "pos3", "n": "noncoding", "?": "unknown"}
# IQ-TREE writes the values of a model's parameters in braces, with commas.
_PART = re.compile(rf"(?:{QUOTED}|\{{[^{{}}]*\}}|[^,])+")
_LABELLED = re.compile(rf"\s*({QUOTED}|[^:]*?)\s*:(.*)", re.DOTALL)
# IQ-TREE's charset may start with the file that holds the sites, and with their type.
_SOURCE = re.compile(
    rf"\s*(?:({QUOTED}|[^\s:]+)\s*:)?\s*"
    r"(?:(DNA|NT|AA|PROT|BIN|MULTI|MORPH)\s*(?:,|\s(?=\s*[0-9*])))?",
    re.IGNORECASE,
)


class Definitions:
    """A definition that cannot be read is kept with its fault, for whatever uses it."""

    def __init__(self, origin: str, sites: Selection, taxa: Selection) -> None:
        self.origin, self.sites, self.taxa = origin, sites, taxa
        self.partitions: dict[str, WrittenPartition | Unreadable] = {}
        self.places: dict[str, str] = {}  # of each charset that this file defines
        self.kinds: dict[str, str] = {}  # the word for a charset's type, if it has one
        self.files: dict[str, None] = {}  # the alignments that charsets name

    def add(self, command: Command) -> None:
        place = at(self.origin, command.line)
        name, members = name_and_members(command)
        if command.keyword == "taxset":
            self.taxa.define(name, members, place)
        elif command.keyword == "charset":
            source = _SOURCE.match(members)
            assert source
            if source[1]:
                self.files[unquote(source[1])] = None
            kind, start = source[2] or "", source.end()
            if not source[1] and KIND_WORDS.get(kind.upper()) != "dna" and self.sites.knows(kind):
                kind, start = "", 0  # a set called morph
            self.sites.define(name, members[start:], place)
            self.places[name_key(name)], self.kinds[name_key(name)] = place, kind
        else:
            read = self._counted if command.keyword == "partition" else self._labelled
            try:
                subsets = read(members, place)
                self.partitions[name_key(name)] = WrittenPartition(unquote(name), tuple(subsets))
            except ListError as error:
                fault = f"{place}: the partition {show(unquote(name))} cannot be used: {error}"
                self.partitions[name_key(name)] = Unreadable(unquote(name), fault)

    def add_codon_positions(self, command: Command) -> None:
        """The starred one, or else the first. Mesquite writes one even if no site is coding."""
        if CODON_POSITIONS in self.partitions and not command.is_default():
            return
        place = at(self.origin, command.line)
        try:
            subsets = self._labelled(name_and_members(command)[1], place)
        except ListError as error:
            fault = f"{place}: the CODONPOSSET cannot be used: {error}"
            self.partitions[CODON_POSITIONS] = Unreadable(CODON_POSITIONS, fault)
            return
        if any(each.name in {"1", "2", "3"} for each in subsets):
            named = (s._replace(name=_POSITIONS.get(s.name.lower(), s.name)) for s in subsets)
            self.partitions[CODON_POSITIONS] = WrittenPartition(CODON_POSITIONS, tuple(named))

    def _counted(self, text: str, place: str) -> list[WrittenSubset]:
        """MrBayes's form: `2: stems, 1-30 loops`."""
        count, colon, rest = text.partition(":")
        if not colon or not count.strip().isdecimal():
            return self._labelled(text, place)
        parts = _parts(rest)
        if count.strip().lstrip("0") != str(len(parts)):
            raise ListError(f"it lists {counted(len(parts), 'subset')}, not {count.strip()}")
        return [
            WrittenSubset(self._name(part, number), self.sites.members(part), "", place)
            for number, part in enumerate(parts, 1)
        ]

    def _labelled(self, text: str, place: str) -> list[WrittenSubset]:
        """The standard's form, `stems: 1-30, loops: 31-.`. IQ-TREE's labels are models."""
        labelled: list[tuple[str, str]] = []
        for part in _parts(text):
            if found := _LABELLED.fullmatch(part):
                labelled.append((unquote(found[1]), found[2]))
            elif labelled and labelled[-1][0] and re.match(r"\s*[0-9]+\s*(?:[-\\ ]|$)", part):
                labelled[-1] = labelled[-1][0], f"{labelled[-1][1]} {part}"
            else:
                labelled.append(("", part))
        subsets: list[WrittenSubset] = []
        has_models = are_models([label for label, _ in labelled])
        for number, (label, members) in enumerate(labelled, 1):
            members = re.sub(r"\{[^{}]*\}\s*$", "", members)  # the rate that IQ-TREE found
            if name_key(members.strip()) == "remainder" and not self.sites.knows("remainder"):
                taken = np.concatenate([[], *(subset.sites for subset in subsets)])
                sites = np.setdiff1d(np.arange(len(self.sites.kept)), taken)
            else:
                sites = self.sites.members(members)
            model = label if has_models else ""
            name = label if label and not model else self._name(members, number)
            kind = label if label in KIND_WORDS else self.kinds.get(name_key(members.strip()), "")
            subsets.append(WrittenSubset(name, sites, model, place, kind))
        return subsets

    def _name(self, members: str, number: int) -> str:
        words = split_words(members)
        named = words and all(map(self.sites.knows, words))
        return "+".join(map(unquote, words)) if named else f"subset{number}"


def name_and_members(command: Command) -> tuple[str, str]:
    """A vector, which has a mark for each site or taxon, comes back as lists."""
    left, members = command.sides()
    name, *qualifiers = re.findall(rf"{QUOTED}|[^\s*()]+", left) or [""]
    if "vector" not in map(str.lower, qualifiers):
        return name, members
    is_partition = command.keyword.endswith(("partition", "codonposset"))
    marks = members.split() if is_partition else []
    numbers: dict[str, list[str]] = {}
    for number, mark in enumerate(marks if len(marks) > 1 else "".join(members.split()), 1):
        numbers.setdefault(mark, []).append(str(number))
    if is_partition:
        return name, ", ".join(f"{mark}: {' '.join(sites)}" for mark, sites in numbers.items())
    return name, " ".join(numbers.get("1", []))


def _parts(text: str) -> list[str]:
    return [part for part in _PART.findall(text) if part.strip()]
