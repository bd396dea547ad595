"""Find the taxa that the alignment and every tree have, or say how they differ."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from treevidence.errors import InputError
from treevidence.formats._scanner import tally_tips
from treevidence.formats.alignments.sequences import Sequences
from treevidence.formats.messages import counted, listing, show, warn
from treevidence.formats.names import leading_words, match_names, near_match, normalise
from treevidence.formats.trees.sources import Run

PRUNE_HINT = ", or keep only the shared taxa with --prune (prune=True)"
_COMMAS = " If branch lengths have decimal commas, write them with points."


def find_shared_taxa(
    sequences: Sequences, runs: Sequence[Run], names: Sequence[str], *, prune: bool
) -> dict[int, tuple[int, str]]:
    """Map the number of each taxon to keep to its sequence's index and name."""
    counts = _count_trees(runs, names)
    in_trees: list[int] = np.flatnonzero(counts).tolist()
    everywhere = counts == sum(len(run.trees) - run.burnin for run in runs)
    if not prune and not everywhere[in_trees].all():
        raise _trees_differ(runs, names)
    found = match_names(sequences.names, [names[t] for t in in_trees], headers=sequences.headers)
    shared = {in_trees[i]: match for i, match in found.items() if everywhere[in_trees[i]]}
    rows = {row for row, _ in found.values()}
    only_alignment = [name for row, name in enumerate(sequences.own_names()) if row not in rows]
    only_trees = [names[taxon] for index, taxon in enumerate(in_trees) if index not in found]
    if only_trees and sequences.headers:
        _check_unambiguous(sequences, only_trees)
    only_some = [names[in_trees[index]] for index in found if in_trees[index] not in shared]
    files = f"{sequences.origin} and {', '.join(dict.fromkeys(run.origin for run in runs))}"
    differences = " ".join(
        f"{where}: {listing(which)}."
        for where, which in [
            ("Only in the trees", only_trees),
            ("Only in the alignment", only_alignment),
            ("Only in some of the trees", only_some),
        ]
        if which
    )
    differences += _suggestions(only_trees, only_alignment)
    if only_trees and not only_alignment and all(map(str.isdecimal, only_trees)):
        differences += _COMMAS
    if len(only_trees) >= 3 and not found and all(map(str.isdecimal, only_trees)):
        raise InputError(
            f"{files} share 0 taxa, because the tips are numbers ({listing(only_trees, 3)}) and "
            "nothing says which sequence each is. Give the trees with their TRANSLATE table, or "
            "with names."
        )
    if len(shared) < 3:
        raise InputError(
            f"{files} share {counted(len(shared), 'taxon', 'taxa')}, and an unrooted tree needs "
            f"at least 3. {differences} Make the names agree."
        )
    if differences and not prune:
        raise InputError(
            f"{files} have different taxa. {differences} Make the names agree{PRUNE_HINT}."
        )
    if differences:
        warn(f"Pruned {files} to the {len(shared):,} taxa that they share. {differences}")
    return shared


def tip_names(shape: bytes, names: Sequence[str]) -> list[str]:
    return [names[code] for code in memoryview(shape).cast("i") if code >= 0]


def _count_trees(runs: Sequence[Run], names: Sequence[str]) -> NDArray[np.intc]:
    """How many trees hold each taxon."""
    counts, last_seen = np.zeros((2, len(names)), dtype=np.intc)
    number = 0
    for run in runs:
        for index, tree in run.kept():
            number += 1
            if (twice := tally_tips(tree.shape, last_seen, counts, number)) >= 0:
                raise InputError(
                    f"{run.place(index)}: duplicate name {show(names[twice])}. "
                    f"Each taxon must be one tip.{_COMMAS * names[twice].isdecimal()}"
                )
    return counts


def _check_unambiguous(sequences: Sequences, unmatched: Sequence[str]) -> None:
    wanted = set(map(normalise, unmatched))
    first: dict[str, int] = {}
    for row, header in enumerate(sequences.names):
        for part in leading_words(header):
            if normalise(part) in wanted and first.setdefault(normalise(part), row) != row:
                raise InputError(
                    f"{sequences.place(row)}: duplicate name {show(part)}: in the trees it could "
                    f"mean {show(sequences.names[first[normalise(part)]])} or {show(header)}. "
                    "Rename or remove one of the two."
                )


def _trees_differ(runs: Sequence[Run], names: Sequence[str]) -> InputError:
    tips = (
        (run.place(index), set(tip_names(tree.shape, names)))
        for run in runs
        for index, tree in run.kept()
    )
    first_place, first = next(tips)
    place, other = next((place, other) for place, other in tips if other != first)
    extra, absent = sorted(other - first), sorted(first - other)
    changes = [f"{verb} {listing(of)}" for verb, of in [("adds", extra), ("lacks", absent)] if of]
    commas = _COMMAS * all(map(str.isdecimal, extra + absent))
    return InputError(
        f"{place}: different taxa from the first tree ({first_place}): it "
        f"{' and '.join(changes)}.{_suggestions(extra, absent)}{commas} "
        f"Give all trees the same taxa{PRUNE_HINT}."
    )


def _suggestions(unknown: Sequence[str], unused: Sequence[str]) -> str:
    pairs = [(name, near_match(name, unused)) for name in unknown[:5]]
    return "".join(f" Is {show(name)} meant to be {show(near)}?" for name, near in pairs if near)
