from treevidence.model.alignment import Alignment
from treevidence.model.arrays import Floats
from treevidence.model.topology import Topology
from treevidence.treesearch.length_prior import LengthPrior
from treevidence.treesearch.moves import Move

def fingerprint(topology: Topology) -> int: ...

class Screen:
    def neighbours(
        self, topology: Topology, lengths: Floats, least_gain: float, reach: float
    ) -> list[tuple[float, int, Move]]: ...

class JC69Screen(Screen):
    def __init__(self, alignment: Alignment, prior: LengthPrior) -> None: ...
