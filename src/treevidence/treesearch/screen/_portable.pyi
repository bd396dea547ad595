from collections.abc import Callable

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.models.specification import Model
from treevidence.trees.topology import Topology
from treevidence.treesearch.length_prior import LengthPrior
from treevidence.treesearch.moves import Move

def fingerprint(topology: Topology) -> int: ...

class Screen:
    def neighbours(
        self,
        topology: Topology,
        lengths: Floats,
        least_gain: float,
        reach: float,
        radius: int = ...,
        is_late: Callable[[], bool] | None = None,
    ) -> list[tuple[float, int, Move]]: ...

class JC69Screen(Screen):
    def __init__(self, alignment: Alignment, prior: LengthPrior) -> None: ...

class Sites:
    def __init__(
        self, alignment: Alignment, model: Model, *, unobservable: list[Floats] | None = None
    ) -> None: ...

class GeneralScreen(Screen):
    def __init__(self, sites: Sites, coordinates: Floats, prior: LengthPrior) -> None: ...
    def fit_lengths(
        self, topology: Topology, near: Floats, tolerance: float
    ) -> tuple[Floats, float]: ...
