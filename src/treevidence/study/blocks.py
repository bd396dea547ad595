"""Division of trees and replicates among jobs."""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple, Self

BLOCK_PATTERN = r"t\d+-\d+_r\d+-\d+"


class Block(NamedTuple):
    """One job's share: trees by their rank in the reference, and replicates, both from 1."""

    ranks: range
    replicates: range

    @classmethod
    def parse(cls, name: str) -> Self:
        first_rank, last_rank, first, last = map(int, re.findall(r"\d+", name))
        return cls(range(first_rank, last_rank + 1), range(first, last + 1))

    def __str__(self) -> str:
        return f"t{self.ranks[0]}-{self.ranks[-1]}_r{self.replicates[0]}-{self.replicates[-1]}"

    @property
    def size(self) -> int:
        return len(self.ranks) * len(self.replicates)

    def cells(self) -> set[tuple[int, int]]:
        return {(rank, replicate) for rank in self.ranks for replicate in self.replicates}


def plan_blocks(
    wanted: Block, finished: Iterable[Block], *, most_trees: int, most_cells: int
) -> list[Block]:
    """Cover `wanted` without overlap, using finished blocks first, even where they reach beyond it.

    So only what is new is computed when replicates, trees or the batch size change.
    """
    missing = wanted.cells()
    taken: set[tuple[int, int]] = set()
    blocks = []
    for block in finished:
        cells = block.cells()
        if taken.isdisjoint(cells) and not missing.isdisjoint(cells):
            blocks.append(block)
            taken |= cells
            missing -= cells

    def gaps(replicate: int) -> list[range]:
        return _runs(rank for rank in wanted.ranks if (rank, replicate) in missing)

    for rank_ranges, alike in groupby(wanted.replicates, gaps):
        replicates = _runs(alike)[0]
        for rank_range in rank_ranges:
            for ranks in _divide(rank_range, min(most_trees, most_cells)):
                parts = _divide(replicates, most_cells // len(ranks))
                blocks.extend(Block(ranks, part) for part in parts)
    return sorted(blocks, key=lambda block: (block.replicates[0], block.ranks[0]))


def _runs(numbers: Iterable[int]) -> list[range]:
    """Join increasing numbers into ranges of consecutive ones."""
    runs: list[range] = []
    for number in numbers:
        start = runs.pop().start if runs and runs[-1].stop == number else number
        runs.append(range(start, number + 1))
    return runs


def _divide(numbers: range, most: int) -> list[range]:
    """Cut into as few parts as `most` allows, of nearly equal length."""
    total = len(numbers)
    parts = -(-total // most)
    return [numbers[total * part // parts : total * (part + 1) // parts] for part in range(parts)]
