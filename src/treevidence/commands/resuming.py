"""The checkpoints in `infer`'s folder: the analysis with its choice of model, and its runs."""

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from treevidence.comparison.lineup import Entry, Lineup
from treevidence.data.alphabets import Kind
from treevidence.errors import InputError
from treevidence.formats.messages import counted, warn
from treevidence.formats.tables.tsv import Columns
from treevidence.mcmc.checkpoint import Checkpoint, damaged, read_checkpoint, write_checkpoint
from treevidence.mcmc.limits import AUTO
from treevidence.models.specification import Model
from treevidence.models.substitution import parse_substitution
from treevidence.trees.constraints import Constraint
from treevidence.trees.topology import Topology

FOLDER = "infer-checkpoint"

_DETAILS = ("columns", "doubts", "compared_taxa", "is_cut")  # of a choice


class Choice(NamedTuple):
    """The model, and what is known of the comparison that chose it, if one did."""

    model: Model
    columns: Columns | None = None
    tree: Topology | None = None
    doubts: Sequence[str] = ()
    compared_taxa: int = 0
    is_cut: bool = False


class Checkpoints:
    def __init__(
        self, folder: Path, lineup: Lineup, constraints: Sequence[Constraint], seed: int
    ) -> None:
        self.folder, self._lineup = folder / FOLDER, lineup
        self._analysis = self.folder / "analysis.npz"
        self._identity = _identity(lineup, constraints, seed)
        self._stamp = os.urandom(8).hex()

    def resume(self) -> Choice | None:
        """None if there is nothing to resume. Another analysis is refused."""
        if not self._analysis.exists():
            return None
        facts, arrays = read_checkpoint(self._analysis)
        try:
            differences = [
                _difference(subject, facts["identity"][subject][1], words)
                for subject, (digest, words) in self._identity.items()
                if facts["identity"][subject][0] != digest
            ]
            chosen = {
                kind: parse_substitution(name, kind) for kind, name in facts["chosen"].items()
            }
            tree = Topology(arrays["tree"].astype(np.intc).tobytes()) if "tree" in arrays else None
            self._stamp, details = facts["stamp"], {name: facts[name] for name in _DETAILS}
        except (ValueError, LookupError, TypeError) as error:
            raise damaged(self._analysis, error) from None
        if differences:
            raise InputError(
                f"{self.folder} is of another analysis: {differences[0]}. Give the input and the "
                "options that it had, or leave out --resume to start afresh."
            )
        model = self._lineup.model(Entry(0, {**self._lineup.first.choice, **chosen}))
        return Choice(model, tree=tree, **details)

    def begin(self, choice: Choice) -> bool:
        """In place of any earlier analysis. Return whether it could be written."""
        parts = zip(choice.model.substitutions, _are_chosen(self._lineup), strict=True)
        chosen: dict[Kind, str] = {part.kind: part.name for part, is_chosen in parts if is_chosen}
        facts = {"stamp": self._stamp, "identity": self._identity, "chosen": chosen}
        facts |= {name: getattr(choice, name) for name in _DETAILS}
        try:
            write_checkpoint(
                self._analysis, facts, {"tree": choice.tree.parents} if choice.tree else {}
            )
            for pattern in "trees.npz", "clade-*.npz":
                for stale in self.folder.glob(pattern):
                    stale.unlink()
        except OSError as error:
            warn(f"The checkpoint {self._analysis} could not be written: {error.strerror}.")
            return False
        return True

    def of_trees(self) -> Checkpoint:
        return Checkpoint(self.folder / "trees.npz", self._stamp)

    def of_clade(self, tested: Constraint) -> Checkpoint:
        name = _digest(f"{tested.inside:x}", tested.is_wanted)[:16]
        return Checkpoint(self.folder / f"clade-{name}.npz", self._stamp)


def _are_chosen(lineup: Lineup) -> list[bool]:
    """For each subset, whether its model is left to a comparison."""
    model, partition = lineup.model(lineup.first), lineup.frames[0].partition
    given = [subset.substitution for subset in partition.subsets] if partition else [None]
    return [
        own is None and len(lineup.options[part.kind]) > 1
        for own, part in zip(given, model.substitutions, strict=True)
    ]


def _identity(
    lineup: Lineup, constraints: Sequence[Constraint], seed: int
) -> dict[str, tuple[str, str]]:
    """A digest of each thing that the draws depend on, and words for it.

    Later releases must get the same digests, so they are of plain values, and not of our classes.
    """
    alignment, model = lineup.alignment, lineup.model(lineup.first)
    (taxa, sites), subsets = alignment.states.shape, len(model.substitutions)
    cells = hashlib.sha256(alignment.states.tobytes()).hexdigest()
    alphabets = [
        (each.kind, each.states, each.is_ordered, [*map(int, each.sets)], [*map(int, own)])
        for each, own in alignment.characters
    ]
    parts = list(zip(model.substitutions, _are_chosen(lineup), strict=True))
    names = [AUTO if is_chosen else part.name for part, is_chosen in parts]
    tables = [part.matrix[1:] for part, is_chosen in parts if part.matrix and not is_chosen]
    priors = [
        astuple(replace(each, branches=model.priors.branches)) for each in model.subset_priors
    ]
    priors_text = ", ".join(map(" ".join, model.used_priors.items()))
    splits = sorted(
        (*sorted(f"{side:x}" for side in each[:2]), each.is_wanted) for each in constraints
    )
    return {
        "data": (_digest(alignment.taxa, cells, alphabets), f"{taxa:,} taxa and {sites:,} sites"),
        "partition": (_digest(model.subset_sites), counted(subsets, "subset")),
        "model": (_digest(names, tables), ", ".join(dict.fromkeys(names))),
        "priors": (_digest(priors), priors_text),
        "links": (_digest(sorted(model.links)), counted(len(model.links), "shared parameter")),
        "constraints": (_digest(splits), counted(len(constraints), "constraint")),
        "seed": (str(seed), str(seed)),
    }


def _difference(subject: str, then: str, now: str) -> str:
    if then == now:
        return f"it differs in its {subject}, though both have {now}"
    return f"it differs in its {subject}, with {then} where this run has {now}"


def _digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, default=int).encode()).hexdigest()
