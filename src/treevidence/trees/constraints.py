"""Splits that a tree must have, or lack."""

from collections.abc import Collection
from typing import NamedTuple, Self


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

    def is_partial(self, tips: int) -> bool:
        return (self.inside | self.outside).bit_count() < tips

    def holds(self, splits: Collection[int]) -> bool:
        """In the tree that has these inner splits."""
        sides = self.inside, self.outside
        is_parted = any(side in splits or side.bit_count() < 2 for side in sides) or any(
            split & (self.inside | self.outside) in sides for split in splits
        )
        return is_parted == self.is_wanted
