"""A block's constraints and trees, and the prior of topologies that TOPOLOGYPR makes of them."""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from treevidence.formats.messages import at, held_warnings, listing, show, warn
from treevidence.formats.mrbayes.options import Option, rejected
from treevidence.formats.nexus.blocks import Command, name_key
from treevidence.formats.nexus.sets import Selection
from treevidence.formats.nexus.trees_block import read_nexus_trees
from treevidence.formats.statements import QUOTED, Statement, split_words, unquote
from treevidence.formats.trees.constraint_reader import constraints_of_tree, tips_in
from treevidence.formats.trees.written_trees import TreeTaxa, WrittenTree
from treevidence.models.prior_notation import Distribution
from treevidence.trees.constraints import Constraint
from treevidence.trees.splits import as_bits

_SIDE = re.compile(rf"(?:{QUOTED}|[^:])*+")


class TopologyPrior:
    """Tips are the taxa as the file numbers them, with those that it deletes."""

    def __init__(self, taxa: Selection, names: Sequence[str]) -> None:
        self.taxa, self.names = taxa, names
        self.tree_commands: list[tuple[str, Command]] = []  # each with its file
        self._defined: dict[str, Constraint] = {}

    def define(self, command: Command, origin: str) -> None:
        """`constraint NAME [hard|negative|partial] = TAXA [: TAXA]`, with any number ignored."""
        left, right = command.sides()
        place, text = at(origin, command.line), " ".join(command.summary().split())
        name, *words = split_words(left) or [""]
        sort = re.sub(r"^[-0-9. ]*", "", " ".join(words)).lower() or "hard"
        if not name or not right.strip() or sort not in {"hard", "negative", "partial"}:
            raise rejected(place, text, "the form is NAME = TAXA, with hard, negative or partial")
        if name_key(name) in self._defined:
            raise rejected(place, text, "another constraint has that name")
        first = _SIDE.match(right)
        assert first
        second = right[first.end() :]
        if bool(second) != (sort == "partial"):
            raise rejected(place, text, "a partial constraint, and no other, has a colon")
        inside = as_bits(self.taxa.members(first[0]).tolist())
        outside = as_bits(self.taxa.members(second[1:]).tolist())
        if inside & outside:
            raise rejected(place, text, "a taxon is on both sides")
        if second and inside.bit_count() < 2:
            raise rejected(place, text, "its first side has fewer than two taxa")
        whole = Constraint.of_clade(inside, len(self.names), sort != "negative", unquote(name))
        self._defined[name_key(name)] = whole._replace(outside=outside) if second else whole

    def read(self, option: Option) -> Distribution:
        """The numbers say which constraints or which tree, from 0."""
        family, words = option.call(("uniform", "constraints", "fixed", "speciestree"))
        if family not in {"constraints", "fixed"}:
            return Distribution(family)
        is_tree = family == "fixed"
        keys = [name_key(tree.name) for tree, _ in self._trees()] if is_tree else [*self._defined]
        numbers = {key: str(number) for number, key in enumerate(keys, 1)}
        noun = "tree of a TREES block above" if is_tree else "constraint defined above"
        chosen = option.indices([numbers.get(name_key(w), w) for w in words], len(keys), noun)
        if is_tree and len(chosen) > 1:
            raise option.rejected("it names several trees")
        return Distribution(family, tuple(chosen))

    def constraints(self, prior: Distribution, option: Option) -> list[Constraint]:
        """On the taxa that are kept. As in MrBayes, one that is left trivial is disregarded."""
        kept = as_bits(np.flatnonzero(self.taxa.kept).tolist())
        if prior.family == "fixed":
            return self._of_tree(int(prior.numbers[0]), kept, option)
        defined = list(self._defined.values())
        chosen = (defined[int(number)] for number in prior.numbers)
        pruned = [c._replace(inside=c.inside & kept, outside=c.outside & kept) for c in chosen]
        trivial = [c for c in pruned if min(c.inside.bit_count(), c.outside.bit_count()) < 2]
        if never := [c for c in trivial if not c.is_wanted and c.inside.bit_count() > 1]:
            raise option.rejected(f"every unrooted tree has the group {show(never[0].name)}")
        if trivial:
            warn(
                f"{option.place}: disregarded {listing([each.name for each in trivial])}. In an "
                "unrooted tree, a constraint needs at least two taxa in use on each side."
            )
        return [each for each in pruned if each not in trivial]

    def unenforced(self, prior: Distribution) -> list[str]:
        chosen = prior.numbers if prior.family == "constraints" else ()
        return [each.name for i, each in enumerate(self._defined.values()) if i not in chosen]

    def _of_tree(self, number: int, kept: int, option: Option) -> list[Constraint]:
        tree, taxa = self._trees()[number]
        bits = {}
        for tip in tips_in(tree):
            if name_key(taxa.names[tip]) not in self.taxa.numbers:
                raise option.rejected(f"the tree's {show(taxa.names[tip])} is not in the matrix")
            bits[tip] = kept & 1 << self.taxa.numbers[name_key(taxa.names[tip])] - 1
        if absent := kept & ~sum(bits.values()):
            names = [name for tip, name in enumerate(self.names) if absent >> tip & 1]
            raise option.rejected(f"the tree lacks {listing(names)}")
        found = constraints_of_tree(tree, bits, tree.name)
        if len(found) != kept.bit_count() - 3:
            raise option.rejected("the tree is not fully resolved")
        return found

    def _trees(self) -> list[tuple[WrittenTree, TreeTaxa]]:
        taxa, trees = TreeTaxa(self.names, self.names), []
        for origin, group in groupby(self.tree_commands, lambda pair: pair[0]):
            statements = [*(command.statement for _, command in group), Statement("end", 0, True)]
            with held_warnings():
                trees += list(read_nexus_trees(statements, taxa, origin))
        return [(tree, taxa) for tree in trees]
