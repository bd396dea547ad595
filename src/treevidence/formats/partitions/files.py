"""A partition in a file of its own, as RAxML, IQ-TREE or PartitionFinder writes it."""

import os
import re

from treevidence.data.declarations import Declarations, Unreadable, WrittenPartition, WrittenSubset
from treevidence.errors import InputError
from treevidence.formats._scanner import strip_comments
from treevidence.formats.messages import Notes, at, listing, show, warn
from treevidence.formats.mrbayes.command_reader import Script
from treevidence.formats.nexus.blocks import name_key, read_commands
from treevidence.formats.nexus.definitions import CODON_POSITIONS, Definitions
from treevidence.formats.nexus.sets import Selection
from treevidence.formats.partitions.listed_subset import listed_subset
from treevidence.formats.partitions.partitionfinder import read_table, without_other_forms
from treevidence.formats.statements import split_statements, unquote

_NEXUS = re.compile(
    r"^\s*(?:#nexus|begin\s+\w+\s*;|charset\s+[^\s=])", re.IGNORECASE | re.MULTILINE
)
_RAXML = re.compile(r"(?:(?P<model>(?:\{[^{}]*\}|[^,={])*+),)?(?P<name>[^=]+)=(?P<sites>[^=]*)")
_FORMS = "Write each subset as in 'DNA, gene1 = 1-300', or give a NEXUS file with CHARSET commands."


def read_partition_file(text: str, origin: str, declared: Declarations) -> WrittenPartition:
    """The file may use the names of the alignment's own sets."""
    sites = Selection(declared.site_count)
    sites.sets |= declared.charsets
    if (tabled := read_table(text, origin, sites)) is not None:
        subsets = tabled
    elif _NEXUS.search(strip_comments(text)):
        subsets = _read_nexus(without_other_forms(text), origin, sites)
    else:
        subsets = _read_raxml(text, origin, sites)
    if not subsets:
        raise InputError(f"{origin}: the file defines no subset of sites. {_FORMS}")
    return WrittenPartition(origin, subsets)


def _read_raxml(text: str, origin: str, sites: Selection) -> tuple[WrittenSubset, ...]:
    subsets = []
    for number, whole in enumerate(text.split("\n"), 1):
        line = re.sub(r"(?:^|\s)(?:#|//).*", "", whole).strip(" \t;,")
        if not line:
            continue
        place = at(origin, number)
        if not (found := _RAXML.fullmatch(line)):
            raise InputError(f"{place}: {show(line)} is not a subset of sites. {_FORMS}")
        name, model = unquote(found["name"].strip()), (found["model"] or "").strip()
        subsets.append(listed_subset(name, found["sites"], model, place, sites))
    return tuple(subsets)


def _read_nexus(text: str, origin: str, sites: Selection) -> tuple[WrittenSubset, ...]:
    notes = Notes(origin)
    script = Script(origin, sites, Selection(0), notes)
    for command in read_commands(split_statements([text], origin, len(text)), notes):
        script.follow(command, barred="a partition file only divides the sites")
    script.types.ordered(sites.kept)  # only to warn of those that were meant to be
    notes.close()
    found = script.definitions
    if len(found.files) > 1:
        files = listing([os.path.basename(file) for file in found.files])
        raise InputError(
            f"{origin}: its sets are in several alignments, {files}. Join them into one, as "
            "iqtree2 -p FILE --out-aln OUT does, and count the sites in that."
        )
    if not found.partitions:
        return tuple(_as_subset(found, key) for key in found.places)
    chosen = found.partitions.get(name_key(script.chosen_partition))
    if chosen is None:
        by_rank = sorted(found.partitions, key=CODON_POSITIONS.__eq__)
        chosen, *others = (found.partitions[key] for key in by_rank)
        if others:
            warn(
                f"{origin}: the first partition, {show(chosen.name)}, was used, and not "
                f"{listing([other.name for other in others])}."
            )
    return usable(chosen).subsets


def _as_subset(found: Definitions, key: str) -> WrittenSubset:
    named = found.sites.sets[key]
    if isinstance(named, Unreadable):
        raise InputError(f"The partition cannot be used: {named.message}. Correct the set.")
    return WrittenSubset(named.name, named.members, "", found.places[key], found.kinds[key])


def usable(partition: WrittenPartition | Unreadable) -> WrittenPartition:
    if isinstance(partition, Unreadable):
        raise InputError(f"{partition.message}. Correct its definition.")
    return partition
