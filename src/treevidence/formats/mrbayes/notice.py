"""What a MrBayes block sets, and the notice that it is not followed."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from treevidence.data.alignment import Alignment
from treevidence.data.declarations import Declarations, UnfollowedBlock
from treevidence.errors import InputError
from treevidence.formats.alignments.kinds import NUMBERS, of_one_kind
from treevidence.formats.messages import Notes, held_warnings, listing, warn
from treevidence.formats.mrbayes.block_script import BlockScript
from treevidence.formats.mrbayes.options import BlockError
from treevidence.formats.mrbayes.subset_settings import ModelSettings
from treevidence.formats.mrbayes.vocabulary import full_name
from treevidence.formats.nexus.blocks import Command, name_key, read_commands
from treevidence.formats.nexus.definitions import CODON_POSITIONS
from treevidence.formats.statements import split_statements, unquote
from treevidence.formats.text import describe, read_text

_MOST_PHRASES = 40
_FLAG = "give --mrbayes to infer"


def survey_block(script: BlockScript, commands: Iterable[Command]) -> UnfollowedBlock:
    """Follow the commands for nothing but a description. No other file is read."""
    faults: list[InputError] = []
    executes: list[str] = []
    with held_warnings():
        for command in commands:
            if command.block == "mrbayes" and full_name(command.keyword, "mrbayes") == "execute":
                executes.append(f"execute {command.body().text.strip()}")
            try:
                script.follow_from(script.origin, command)
            except InputError as error:
                faults += [] if executes else [error]  # the other file may define what it needs
        try:
            script.finish()
        except InputError as error:
            faults.append(error)
    obstacle = str(faults[0]).rstrip(".") if faults else ""
    if faults and isinstance(first := faults[0], BlockError):
        obstacle = f"on {first.place.rpartition(', ')[2]}, {first.cause}"
    partition = unquote(script.partition.value) if script.partition else ""
    return UnfollowedBlock(partition, (*_phrases(script), *executes), obstacle)


def _phrases(script: BlockScript) -> list[str]:
    phrases = _settings_by_subset(script.settings)
    for keyword in ("unlink", "link"):
        if names := [option.name for own, option in script.settings.links if own == keyword]:
            phrases.append(" ".join([keyword, *dict.fromkeys(names)]))
    phrases += [name if name == "calibrate" else str(o) for name, o in script.for_clocks.items()]
    phrases += [str(option) for name, option in script.run_options.items() if name == "data"]
    return phrases + ([f"outgroup {script.outgroup.value}"] if script.outgroup else [])


def _settings_by_subset(settings: ModelSettings) -> list[str]:
    """Those that all subsets have, and then the others with their subsets."""
    written = [[_short(str(o)) for o in subset.written.values()] for subset in settings.subsets]
    common = [each for each in written[0] if all(each in own for own in written)]
    owners: dict[str, list[str]] = {}
    for subset, own in zip(settings.subsets, written, strict=True):
        if phrase := " ".join(each for each in own if each not in common):
            owners.setdefault(phrase, []).append(subset.name)
    phrases = [
        " ".join(common),
        *(f"{p} for {listing(names, _MOST_PHRASES)}" for p, names in owners.items()),
    ]
    return list(filter(None, phrases))


def _short(setting: str) -> str:
    return setting if len(setting) < 50 else f"{setting.partition('(')[0]}(...)"


def unused_notice(declared: Declarations, schemes: Sequence[object]) -> str | None:
    """One line on the settings and partitions of a NEXUS file that are passed over."""
    block, sentences = declared.block or UnfollowedBlock(), []
    phrases = list(block.settings)
    is_given = any(isinstance(s, str) and name_key(s) == name_key(block.partition) for s in schemes)
    if block.partition and not is_given:
        phrases.insert(0, f"partition={block.partition}")
    if phrases:
        sentences.append(f"these settings of its MrBayes block are not followed: {_all(phrases)}.")
    elif block.obstacle:
        sentences.append("its MrBayes block is not followed.")
    if block.obstacle:
        sentences.append(f"The block cannot be run here: {block.obstacle}.")
    elif phrases:
        sentences.append(f"To follow them, {_FLAG}.")
    names = [each.name for key, each in declared.partitions.items() if key != CODON_POSITIONS]
    if names and not schemes and not block.partition:
        unused = f"partition{'s' * (len(names) > 1)} {listing(names, 5)}"
        start = "The file" if sentences else "it"
        sentences.append(f"{start} defines the {unused}, which only --partition puts to use.")
    return f"{declared.origin}: {' '.join(sentences)}" if sentences else None


def warn_of_block_as_partition(
    scheme: object, alignment: Alignment, declared: Declarations
) -> None:
    """A partition file gives only its subsets, though its block may set their models."""
    if not isinstance(scheme, str | os.PathLike) or not os.path.isfile(os.path.expanduser(scheme)):
        return
    origin, kinds = describe(scheme), of_one_kind(alignment.kinds[0], declared.site_count)
    if name_key(origin) in declared.partitions or origin == declared.origin:
        return
    for kind in alignment.kinds:
        kinds[declared.sites[alignment.sites_of(kind)]] = NUMBERS[kind]
    commands: list[Command] = []
    with held_warnings(), suppress(InputError):  # it need not be NEXUS
        if "mrbayes" in (text := read_text(scheme)).lower():
            commands += read_commands(split_statements([text], origin, len(text)), Notes(origin))
    divisions = [np.flatnonzero(kinds == number) for number in dict.fromkeys(kinds.tolist())]
    script = BlockScript(origin, kinds, divisions, declared.taxa or alignment.taxa)
    script.sites.sets |= declared.charsets
    if phrases := survey_block(script, commands).settings:
        warn(
            f"{origin}: only the subsets were taken from its MrBayes block, and not these "
            f"settings: {_all(phrases)}. To follow them, put the block after the matrix in one "
            f"NEXUS file, and {_FLAG}."
        )


def _all(phrases: Sequence[str]) -> str:
    more = len(phrases) - _MOST_PHRASES
    return "; ".join(phrases[:_MOST_PHRASES]) + f"; and {more} more" * (more > 0)
