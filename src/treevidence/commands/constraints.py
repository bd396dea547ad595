"""The constraints that the user names, and whether any tree can keep to a set of them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, product
from typing import Any

from treevidence.commands.named_taxa import clade_files, find_clades, named_clades
from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.messages import listing, show
from treevidence.formats.names import match_names
from treevidence.formats.nexus.blocks import name_key
from treevidence.formats.nexus.taxon_sets import find_taxa
from treevidence.formats.partitions.loading import declarations_of
from treevidence.formats.trees.constraint_reader import constraints_of_tree, tips_in
from treevidence.formats.trees.sources import read_runs
from treevidence.formats.trees.written_trees import TreeTaxa
from treevidence.trees.constraints import Constraint
from treevidence.trees.splits import as_bits, tips_of
from treevidence.trees.topology_count import topology_count

_TAXA_LISTED = 5


def listed_constraints(typed: Any) -> Mapping[Any, Any] | list[Any]:
    if typed is None or isinstance(typed, Mapping):
        return typed or []
    return list(typed) if isinstance(typed, Iterable) and not isinstance(typed, str) else [typed]


def find_constraints(typed: Any, alignment: Alignment) -> tuple[Constraint, ...]:
    """From clades, as `named_clades` takes them, and trees, as paths or Newick text."""
    clades, trees = _clades_and_trees(typed, alignment)
    tips = len(alignment.taxa)
    found = [
        Constraint.of_clade(as_bits(rows), tips, name=name)
        for name, rows in find_clades(clades, alignment, "constraint").items()
    ]
    for source in trees:
        found += _of_trees(source, alignment)
    require_possible(found, alignment.taxa, "constraints")
    return tuple(found)


def constraint_files(typed: Any) -> list[Any]:
    """Those that the output must not overwrite."""
    clades, trees = _clades_and_trees(typed, None)
    return [*clade_files(clades), *trees]


def require_possible(constraints: Sequence[Constraint], taxa: Sequence[str], place: str) -> None:
    def described(each: Constraint) -> str:
        side = min(each.inside, each.outside, key=int.bit_count)
        return f"{show(each.name)} ({listing([taxa[tip] for tip in tips_of(side)], _TAXA_LISTED)})"

    for one, other in combinations(constraints, 2):
        if _contradict(one, other):
            raise InputError(
                f"{place}: {described(one)} and {described(other)} contradict each other, so no "
                "tree has both. Correct or remove one."
            )
    if constraints and topology_count(len(taxa), tuple(constraints)) == 0:
        names = listing(list(dict.fromkeys(each.name for each in constraints)))
        raise InputError(f"{place}: no tree keeps to all of {names}. Correct or remove one.")


def require_open(
    clades: Mapping[str, tuple[int, ...]], constraints: Sequence[Constraint], tips: int
) -> None:
    """A clade that the constraints have settled cannot be tested."""
    for (name, rows), is_wanted in product(clades.items() if constraints else (), (True, False)):
        clade = Constraint.of_clade(as_bits(rows), tips, is_wanted)
        is_settled = any(_contradict(clade, each) for each in constraints)
        if is_settled or topology_count(tips, (*constraints, clade)) == 0:
            raise InputError(
                f"clade {show(name)} is in {'no' if is_wanted else 'every'} tree that keeps to the "
                "constraints, so the data cannot test it. Leave out the clade or the constraint."
            )


def _contradict(one: Constraint, other: Constraint) -> bool:
    sides = (one.inside, one.outside), (other.inside, other.outside)
    if one.is_wanted and other.is_wanted:
        return all(first & second for first, second in product(*sides))
    return one.is_wanted != other.is_wanted and set(sides[0]) == set(sides[1])


def _clades_and_trees(typed: Any, alignment: Alignment | None) -> tuple[dict[str, Any], list[Any]]:
    if isinstance(typed, Mapping):
        return named_clades(typed), []
    taxsets = declarations_of(alignment).taxsets if alignment else {}
    clades: list[Any] = []
    trees: list[Any] = []
    for item in typed:
        if isinstance(item, str):
            # A word that is neither a list nor a taxset can only mean a file.
            is_file = os.path.lexists(os.path.expanduser(item)) or not set(item) & set("=,@")
            is_tree = name_key(item) not in taxsets and (is_file or item.lstrip().startswith("("))
        else:
            is_tree = isinstance(item, os.PathLike)
        (trees if is_tree else clades).append(item)
    return named_clades(clades), trees


def _of_trees(source: Any, alignment: Alignment) -> list[Constraint]:
    declared = declarations_of(alignment)
    is_text = isinstance(source, str) and source.lstrip().startswith("(")
    if not is_text and source != "-" and not os.path.lexists(os.path.expanduser(source)):
        raise InputError(
            f"constraint {show(os.fspath(source))} is no file, and no TAXSET of {declared.origin}. "
            "Give a Newick file, NAME=taxon,taxon, NAME=@FILE or the name of a TAXSET."
        )
    taxa = TreeTaxa(alignment.taxa, declared.taxa)
    (run,) = read_runs(source.rstrip("; \n") + ";" if is_text else source, taxa)
    matches = match_names(alignment.taxa, taxa.names, headers=True)
    deleted = set(map(name_key, declared.taxa)) - set(map(name_key, alignment.taxa))

    def bit(tip: int) -> int:
        if tip in matches:
            return 1 << matches[tip][0]
        if name_key(taxa.names[tip]) in deleted:
            return 0
        return as_bits(find_taxa([taxa.names[tip]], alignment, run.origin))

    name, found = "tree" if is_text else os.path.basename(run.origin), []
    for index, tree in run.kept():
        bits = {tip: bit(tip) for tip in tips_in(tree)}
        if sum(map(bit, tips_in(tree))).bit_count() < sum(map(bool, map(bit, tips_in(tree)))):
            raise InputError(f"{run.place(index)}: a taxon is in it twice. Remove one.")
        found += constraints_of_tree(tree, bits, name)
    if not found:
        raise InputError(
            f"{run.origin}: this constrains nothing, since no branch has two taxa on each side."
        )
    return list(dict.fromkeys(found))
