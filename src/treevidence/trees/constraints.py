"""Splits that a tree must have, or lack."""

from typing import TYPE_CHECKING, NamedTuple, Self

if TYPE_CHECKING:  # a model holds constraints, and `--help` imports no numerical code
    from treevidence.trees.topology import Topology


class Constraint(NamedTuple):
    """Some branch parts all of `inside` from all of `outside`, or none does. Both are tips as bits.

    It is *partial* if it leaves some tips free.
    """

    inside: int
    outside: int
    is_wanted: bool = True
    name: str = ""

    @classmethod
    def of_clade(cls, clade: int, tips: int, is_wanted: bool = True, name: str = "") -> Self:
        return cls(clade, clade ^ ((1 << tips) - 1), is_wanted, name)

    def holds_in(self, topology: "Topology") -> bool:
        inside, outside = self.inside, self.outside
        is_parted = min(inside.bit_count(), outside.bit_count()) < 2 or any(
            split & (inside | outside) in (inside, outside) for split in topology.splits()
        )
        return is_parted == self.is_wanted
