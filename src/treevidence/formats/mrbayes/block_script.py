"""Follow a file's commands exactly as MrBayes would, with those that set the model.

Where `Script` passes over a command with a warning, this raises the error that MrBayes would.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alphabets import KINDS
from treevidence.data.declarations import Unreadable, WrittenPartition, WrittenSubset
from treevidence.formats.alignments.kinds import NOUNS, NUMBERS, UNUSABLE, Kinds
from treevidence.formats.messages import Notes, at, listing, show, warn
from treevidence.formats.mrbayes.command_reader import Script
from treevidence.formats.mrbayes.options import Option, lacking, options_of, rejected
from treevidence.formats.mrbayes.refusals import refuse_what_we_lack
from treevidence.formats.mrbayes.subset_settings import ModelSettings, SubsetSettings
from treevidence.formats.mrbayes.topology_prior import TopologyPrior
from treevidence.formats.mrbayes.vocabulary import (
    CLOCK_PRIORS,
    DEFINITIONS,
    MODELS,
    MRBAYES,
    SWITCHES,
    WEIGHTINGS,
)
from treevidence.formats.nexus.blocks import Command, name_key
from treevidence.formats.nexus.definitions import name_and_members
from treevidence.formats.nexus.lost_semicolons import single_commands
from treevidence.formats.nexus.sets import ListError, Selection
from treevidence.formats.statements import unquote
from treevidence.trees.constraints import Constraint

RUNS = {"mcmc", "ss", "quit"}  # the first of these ends the block
NEED_A_MATRIX = {
    *(*DEFINITIONS, *SWITCHES, *MODELS),
    *("link", "unlink", "ctype", "constraint", "outgroup", "mcmc", "ss"),
}
_MOVE_SWITCHED_OFF = re.compile(
    r"\$\s*prob\w*\s*(?:\([^()]*\))?\s*=\s*(?:0+\.?0*|\.0+)(?!\S)", re.I
)


class BlockScript(Script):
    """`divisions` are the subsets of the default partition: one for each DATATYPE in the list."""

    def __init__(
        self, origin: str, kinds: Kinds, divisions: Sequence[NDArray[np.intp]], taxa: Sequence[str]
    ) -> None:
        super().__init__(origin, Selection(len(kinds)), Selection(len(taxa), taxa), Notes(origin))
        self.kinds, self.topology = kinds, TopologyPrior(self.taxa, taxa)
        subsets = (
            WrittenSubset(NOUNS[KINDS[kinds[sites[0]]]], sites, "", origin) for sites in divisions
        )
        self._default = WrittenPartition("default", tuple(subsets))
        self.settings = self._settings_of(self._default)
        self.partition: Option | None = None
        self.outgroup: Option | None = None
        self.run_options: dict[str, Option] = {}
        self.for_clocks: dict[str, Option] = {}
        self._lost: list[Option] = []  # settings that the choice of a partition undid
        self._places: dict[str, str] = {}  # of the last command of each name
        self._skipped: list[Command] = []  # definitions in blocks that MrBayes skips

    def follow_from(self, origin: str, command: Command) -> None:
        self.notes.origin = self.definitions.origin = origin
        if command.block == "trees":
            self.topology.tree_commands.append((origin, command))
        elif command.keyword == "begin":
            pass
        elif command.block == "mrbayes" and not self._obstacle(command):
            for each in single_commands(command, self._is_name):
                self._follow_strictly(each)
        elif command.keyword in DEFINITIONS:
            self._skipped.append(command)
        else:
            if command.keyword in {"mcmc", "ss"} and command.block == "mrbayes":
                self._ignore(command, f", because {self._obstacle(command)}")
            self.follow(command)

    def finish(self) -> list[Constraint]:
        """Judge what is in force at the analysis, and return the constraints."""
        refuse_what_we_lack(self.settings)
        if (data := self.run_options.get("data")) and data.word(("yes", "no")) == "no":
            raise data.lacking("a way to sample without the data")
        weights = self.run_options.get("reweight")  # two shares of the characters, and a step
        if weights and re.search("[1-9]", "".join(weights.value.split(",")[:2])):
            raise weights.lacking("weights of characters")
        if self.taxa.kept.sum() < 3 <= len(self.taxa.kept):
            raise lacking(self._places["delete"], "delete", "trees of fewer than 3 taxa")
        for subset in self.settings.subsets:
            if not self.sites.kept[subset.sites].any():
                reason = f"no site is left in the subset {show(subset.name)}"
                advice = "Choose a partition in which those sites belong to another subset."
                raise rejected(self._places["exclude"], "exclude", reason, advice)
        first = self.settings.subsets[0]
        prior, option = first.values["topologypr"], first.written.get("topologypr")
        self._warn_of_idle(self.topology.unenforced(prior))
        for command in self._skipped:  # so that options can name them
            name, _ = name_and_members(command)
            if command.keyword == "taxset" and not self.taxa.knows(name):
                self.definitions.add(command)
        return self.topology.constraints(prior, option) if option else []

    def _obstacle(self, command: Command) -> str:
        if command.block and command.block != "mrbayes":
            return f"MrBayes does not take it from a {command.block.upper()} block"
        return super()._obstacle(command)

    def _follow_strictly(self, command: Command) -> None:
        place, text = at(self.notes.origin, command.line), " ".join(command.summary().split())
        if command.keyword in WEIGHTINGS:
            raise lacking(place, text, "weights of characters")
        if command.keyword not in MRBAYES:
            raise rejected(place, text, "it has no such command, or several that begin so")
        if not command.statement.complete:
            raise rejected(place, text, "no semicolon ends it")
        self._places[command.keyword] = place
        try:
            self._carry_out(command, Option(command.keyword, command.body().text.strip(), place))
        except ListError as error:
            words = set(map(name_key, re.findall(r"[^\s,:=]+", text)))
            is_elsewhere = any(name_key(each.name()) in words for each in self._skipped)
            advice = "It skips the other blocks, so define the set in the MRBAYES block."
            raise rejected(place, text, str(error), *[advice] * is_elsewhere) from None

    def _carry_out(self, command: Command, whole: Option) -> None:
        """The commands that are not named here show or write results, or tune the run."""
        keyword, origin = command.keyword, self.notes.origin
        if keyword in DEFINITIONS:
            self._define(command)
        elif keyword in SWITCHES:
            self._switch(command)
        elif keyword in MODELS:
            options = list(options_of(command, origin))
            self.for_clocks |= {each.name: each for each in options if each.name in CLOCK_PRIORS}
            self.settings.set(options, self.topology.read)
        elif keyword in {"link", "unlink"}:
            self.settings.link(options_of(command, origin), keyword)
        elif keyword == "set":
            for option in options_of(command, origin):
                if option.name == "partition":
                    self._choose_partition(option)
        elif keyword == "ctype":
            self._set_types(command, whole)
        elif keyword == "constraint":
            self.topology.define(command, origin)
        elif keyword == "outgroup":
            if len(self.taxa.members(whole.value)) != 1:
                raise ListError("it takes one taxon. For several, give --outgroup")
            self.outgroup = whole
        elif keyword == "calibrate":
            self.for_clocks[keyword] = whole
        elif keyword == "propset" and (found := _MOVE_SWITCHED_OFF.search(whole.value)):
            advice = "That may fix a parameter. Remove it, and fix what you wish with PRSET."
            raise lacking(whole.place, found[0], "moves that are switched off", advice)
        elif keyword in {"mcmc", "mcmcp", "ss", "ssp"}:
            self.run_options |= {option.name: option for option in options_of(command, origin)}
        if keyword in RUNS:
            self._obey(command)

    def _define(self, command: Command) -> None:
        name, members = name_and_members(command)
        if not members.strip():
            raise ListError("it needs a name, = and a list")
        if self._is_defined(command):
            # MrBayes overlooks the repetition of its only charset, and keeps the first meaning.
            if command.keyword == "charset" and len(self.definitions.places) == 1:
                return self._ignore_repetition(command)
            raise ListError(f"another {command.keyword} has that name")
        if command.keyword != "partition":
            (self.taxa if command.keyword == "taxset" else self.sites).members(members)
            return self.definitions.add(command)
        self.definitions.add(command)
        partition = self.definitions.partitions[name_key(name)]
        if isinstance(partition, Unreadable):
            raise ListError(partition.message.partition("cannot be used: ")[2])
        owners = np.zeros(len(self.kinds), np.intp)
        for subset in partition.subsets:
            owners[subset.sites] += 1
            if len(np.unique(self.kinds[subset.sites])) != 1:
                raise ListError(f"the subset {show(subset.name)} is not of one kind of data")
        if len(odd := np.flatnonzero(owners != 1)):
            raise ListError(f"site {odd[0] + 1} is in {owners[odd[0]] or 'no'} subsets")
        return None

    def _choose_partition(self, option: Option) -> None:
        key = name_key(option.value)
        defined = self.definitions.partitions
        if key not in defined:  # a number counts the partitions that the file has defined
            key = {str(number): own for number, own in enumerate(defined, 1)}.get(key, key)
        partition = defined.get(key, self._default)
        if isinstance(partition, Unreadable) or key != name_key(partition.name):
            raise ListError(f"no partition called {show(unquote(option.value))} is defined")
        if not all(len(subset.sites) for subset in partition.subsets):
            raise ListError("a subset of that partition is empty")
        self._lost += [each for s in self.settings.subsets for each in s.written.values()]
        self._lost += [each for _, each in self.settings.links]
        self.settings, self.partition = self._settings_of(partition), option

    def _settings_of(self, partition: WrittenPartition) -> ModelSettings:
        names = [subset.name for subset in partition.subsets]
        subsets = [
            SubsetSettings(
                subset.name if names.count(subset.name) == 1 else f"{subset.name}_{number}",
                subset.sites,
                KINDS[self.kinds[subset.sites[0]]],
            )
            for number, subset in enumerate(partition.subsets, 1)
        ]
        return ModelSettings(partition.name, subsets)

    def _set_types(self, command: Command, whole: Option) -> None:
        word, colon, members = whole.value.lower().partition(":")
        types = ("ordered", "unordered", "irreversible")
        if not colon or not any(name.startswith(word.strip() or ":") for name in types):
            raise ListError(f"it must begin with one of {', '.join(types)}, and a colon")
        is_standard = self.kinds[self.sites.members(members)] == NUMBERS["standard"]
        if word.startswith("i") and is_standard.any():
            raise lacking(whole.place, "ctype irreversible", "irreversible characters")
        self.types.add(command, "")

    def _warn_of_idle(self, constraints: list[str]) -> None:
        if self._lost and self.partition:
            names = ", ".join(dict.fromkeys(option.name for option in self._lost))
            warn(
                f"{self.partition.place}: as in MrBayes, choosing a partition undid the earlier "
                f"settings of {names}."
            )
        if self.for_clocks:
            place = next(iter(self.for_clocks.values())).place
            warn(f"{place}: without a clock, nothing comes of {', '.join(self.for_clocks)}.")
        if constraints:
            warn(
                f"{self._places['constraint']}: as in MrBayes, only the constraints that "
                f"topologypr=constraints(...) lists are enforced, and not {listing(constraints)}."
            )


def require_usable(kinds: Kinds, place: str) -> None:
    if (kinds == UNUSABLE).any():
        raise lacking(place, "datatype", "continuous characters, or those of no known type")
