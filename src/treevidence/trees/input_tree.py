"""A topology with what the input said about it."""

from typing import NamedTuple

from treevidence.trees.topology import Topology


class Tree(NamedTuple):
    position: int  # of its first occurrence in the input, from 1
    name: str
    topology: Topology
    reference: float | None = None  # its weight or frequency in the input, not normalised
