"""Trees from files, Newick strings or dendropy objects."""

import os
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, groupby, islice, pairwise
from typing import Any, NamedTuple

from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats.detection import HEAD_CHARACTERS, detect_format
from treevidence.formats.messages import at
from treevidence.formats.nexus.trees_block import read_nexus_trees
from treevidence.formats.statements import holds_tree, split_statements
from treevidence.formats.text import clean_string, describe, read_chunks
from treevidence.formats.trees.newick_reader import read_newick
from treevidence.formats.trees.table_reader import find_table, read_tree_table
from treevidence.formats.trees.weights import read_weight, settle_numbers
from treevidence.formats.trees.written_trees import TreeTaxa, WrittenTree

IN_MEMORY = "the trees"


class Run(NamedTuple):
    """The trees of one file or list, from which one burn-in is dropped."""

    origin: str
    trees: list[WrittenTree]
    burnin: int = 0
    restarts: bool = False  # its iterations do, so it is several chains

    def kept(self) -> Iterator[tuple[int, WrittenTree]]:
        """The trees after the burn-in, each with its index."""
        return islice(enumerate(self.trees), self.burnin, None)

    def place(self, index: int) -> str:
        return f"{at(self.origin, self.trees[index].line)}, tree {index + 1}"


def read_runs(source: object, taxa: TreeTaxa) -> list[Run]:
    """Each path and each dendropy TreeList is a run. Single trees in a row make one together."""
    if hasattr(source, "columns"):
        raise InputError('Trees cannot be a table. Give its column of trees, as table["newick"].')
    is_one = isinstance(source, str | bytes | Mapping) or hasattr(source, "as_string")
    items: Iterable[Any] = source if isinstance(source, Iterable) and not is_one else [source]
    runs = []
    for are_runs, group in groupby(enumerate(items, 1), lambda item: _is_run(item[1])):
        if not are_runs:
            trees = (_in_memory(item, taxa, number, items is source) for number, item in group)
            runs.append(_collect(chain.from_iterable(trees), IN_MEMORY))
            continue
        for _, item in group:
            if isinstance(item, str | os.PathLike):
                origin = describe(item)
                chunks = read_chunks(item, limits.TREE_FILE_BYTES)
                runs.append(_collect(_parse(chunks, taxa, origin), origin))
            else:
                runs.append(_collect((_from_dendropy(tree, taxa) for tree in item), IN_MEMORY))
    if not runs:
        raise InputError("The list of trees is empty. Give at least one tree.")
    return runs


def _is_run(item: object) -> bool:
    if isinstance(item, str):
        is_newick = "\n" in item or re.match(r"\s*[(\[]|[^(]*\(.*;\s*$", item)
        return not is_newick or os.path.exists(item)
    return isinstance(item, os.PathLike) or hasattr(item, "as_tree_array")


def _in_memory(item: object, taxa: TreeTaxa, number: int, listed: bool) -> Iterable[WrittenTree]:
    if isinstance(item, str):
        origin = f"{IN_MEMORY}, string {number}" if listed else IN_MEMORY
        return [tree._replace(line=None) for tree in _parse([clean_string(item)], taxa, origin)]
    if hasattr(item, "postorder_node_iter"):
        return [_from_dendropy(item, taxa)]
    raise InputError(
        f"Trees cannot be of type {type(item).__name__}. Give a path, a Newick string, a dendropy "
        "Tree or TreeList, or a list of these."
    )


def _collect(trees: Iterable[WrittenTree], origin: str) -> Run:
    run = Run(origin, [])
    for tree in trees:
        run.trees.append(tree)
        limits.enforce(len(run.trees), limits.TREES, "trees", origin)
    if not run.trees:
        raise InputError(
            f"{origin}: no trees found. Give Newick trees, or NEXUS with a TREES block."
        )
    iterations = [t.weight for t in run.trees if t.number == "iteration" and t.weight is not None]
    restarts = any(after < before for before, after in pairwise(iterations))
    return Run(origin, settle_numbers(run.trees, origin), restarts=restarts)


def _parse(chunks: Iterable[str], taxa: TreeTaxa, origin: str) -> Iterator[WrittenTree]:
    chunks, head = iter(chunks), ""
    for chunk in chunks:
        head += chunk
        if len(head) >= HEAD_CHARACTERS:
            break
    kind = detect_format(head, origin, "Newick or NEXUS")
    if kind not in {"newick", "nexus"}:
        if any(line.lstrip().startswith("(") and holds_tree(line) for line in head.split("\n")):
            raise InputError(
                f"{origin}: this is an alignment, and trees are read beside one only in NEXUS. "
                "Copy the trees to a file of their own."
            )
        raise InputError(
            f"{origin}: this holds an alignment but no trees. Give a tree file after the alignment."
        )
    # A NEXUS file may hold the alignment too, whose matrix is one statement.
    longest = limits.ALIGNMENT_BYTES if kind == "nexus" else limits.TREE_CHARACTERS
    chunks = chain([head], chunks)
    if kind == "newick" and (table := find_table(head)):
        return read_tree_table(chunks, table, taxa, origin)
    statements = split_statements(chunks, origin, longest)
    return (read_nexus_trees if kind == "nexus" else read_newick)(statements, taxa, origin)


def _from_dendropy(tree: Any, taxa: TreeTaxa) -> WrittenTree:
    shape = array("i")
    for node in tree.postorder_node_iter():
        if children := node.num_child_nodes():
            shape.append(-children)
        elif name := node.taxon.label if node.taxon else node.label:
            shape.append(taxa.number(str(name), IN_MEMORY))
        else:
            raise InputError(f"{IN_MEMORY}: a tip has no name. Give every leaf a taxon.")
    weight = None if tree.weight is None else read_weight(str(tree.weight), IN_MEMORY)
    return WrittenTree(shape.tobytes(), str(tree.label or ""), weight, None)
