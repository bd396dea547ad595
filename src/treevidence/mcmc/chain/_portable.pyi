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
    JUMPS = ...
    LOG_WEIGHT = ...

class Sites:
    coordinates: int
    partial_bytes: int

class Target:
    sites: Sites
    taxa: int
    branches: int
    def __init__(
        self, alignment: Alignment, model: Model, clade: int = 0, wants_clade: bool = True
    ) -> None: ...

class Growth: ...

class Scales:
    def __init__(
        self,
        pivots: Ints,
        origins: Floats,
        powers: Floats,
        centre: Floats,
        factor: Floats,
        freedom: float,
    ) -> None: ...

class Proposal:
    scales: Scales
    def __init__(self, target: Target, order: Ints, sampled_share: float) -> None: ...
    def follow(self, earlier: Proposal, kept: float) -> None: ...
    def learn(self, growth: Growth, parents: Ints, points: Floats) -> Floats: ...

class Chain:
    growth: Growth
    def __init__(self, target: Target, parsimony_states: Codes) -> None: ...
    def log_likelihood(self, parents: Ints, point: Floats) -> float: ...
    def advance(
        self,
        parents: Ints,
        point: Floats,
        stream: int,
        sweeps: int,
        proposal: Proposal | None = None,
        power: float = 1,
        draws: int = 0,
        parameter_moves: int = 1,
        regraft_share: float = 0.2,
    ) -> tuple[Ints, Floats, Floats]: ...
    def weigh_topology(
        self, proposal: Proposal, stream: int, greedy_share: float, draws: int
    ) -> tuple[Ints, float, Floats]: ...

def clade_keys(parents: Ints) -> Keys: ...
def count_splits(parents: Ints, wanted: Keys) -> Floats: ...
def tree_keys(parents: Ints) -> Keys: ...
