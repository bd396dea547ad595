from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment, Codes
from treevidence.models.specification import Model

Ints = NDArray[np.intc]
Keys = NDArray[np.uint64]

class Column(IntEnum):
    LOG_LIKELIHOOD = ...
    LOG_PRIOR = ...

class JumpColumn(IntEnum):
    ACCEPTED = ...
    LOG_WEIGHT = ...

class Mark(IntEnum):
    IS_PRESENT = ...
    SAME_CHILDREN = ...
    SAME_SISTER = ...
    IS_SLOW = ...

class Sites:
    coordinates: int
    cells: int
    cell_work: float
    matrix_work: float
    has_mixture: bool
    is_conditioned: bool
    partial_bytes: int
    matrix_bytes: int
    row_bytes: int
    def __init__(self, alignment: Alignment, model: Model) -> None: ...

class DrawnCategories:
    sites: Sites
    def __init__(self, whole: Sites) -> None: ...

class Subsplits:
    def __init__(
        self,
        keys: Keys,
        firsts: Ints,
        marks: NDArray[np.uint8],
        tries: Floats,
        children: Ints,
        chances: Floats,
        means: Floats,
        shapes: Floats,
    ) -> None: ...

class GroupFits:
    def __init__(self, fits: list[Scales], pairs: Ints, slopes: Floats) -> None: ...

class Target:
    sites: Sites
    taxa: int
    branches: int
    has_scale: bool
    def __init__(self, alignment: Alignment, model: Model) -> None: ...

class Growth: ...

class Matrices:
    def __init__(self, starts: Ints, spreads: Floats, chances: Floats) -> None: ...
    def drawn_together(self, logs: Floats) -> Floats: ...

class Scales:
    def __init__(
        self,
        pivots: Ints,
        origins: Floats,
        powers: Floats,
        centre: Floats,
        factor: Floats,
        freedom: float,
        matrices: Matrices,
    ) -> None: ...

class Proposal:
    scales: GroupFits
    def __init__(self, target: Target, order: Ints, sampled_share: float) -> None: ...
    def tables(self) -> list[NDArray[np.uint8]]: ...
    def follow(self, earlier: Proposal, kept: float) -> None: ...
    def learn(self, growth: Growth, parents: Ints, points: Floats) -> Floats: ...

class Chain:
    growth: Growth
    def __init__(
        self, target: Target, parsimony_states: Codes, draws_categories: bool = True
    ) -> None: ...
    def advance(
        self,
        parents: Ints,
        point: Floats,
        stream: int,
        sweeps: int,
        *,
        power: float = 1,
        regraft_share: float = 0.2,
        tours: int = 1,
        focused_tours: int = 0,
        subsplits: Subsplits | None = None,
        regrowths: int = 1,
        parameter_moves: int = 1,
        steps: GroupFits | None = None,
        proposal: Proposal | None = None,
        draws: int = 0,
        coupled_jumps: int = 0,
        jump_every: int = 1,
        fresh: NDArray[np.uint8] | None = None,
        swept: int = 0,
    ) -> tuple[Ints, Floats, Floats, Floats]: ...
    def weigh_topology(
        self, proposal: Proposal, stream: int, greedy_share: float, draws: int
    ) -> tuple[Ints, float, Floats]: ...

def log_likelihoods(sites: Sites, parents: Ints, points: Floats) -> Floats: ...
def subsplit_table(parents: Ints, points: Floats) -> tuple[Keys, Floats]: ...
def split_members(parents: Ints, places: NDArray[np.intp]) -> Keys: ...
def clade_keys(parents: Ints) -> Keys: ...
def count_splits(parents: Ints, wanted: Keys) -> Floats: ...
def tree_keys(parents: Ints) -> Keys: ...
