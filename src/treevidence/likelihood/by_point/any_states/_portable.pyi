from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.likelihood.by_point._base import LogLikelihood
from treevidence.models.specification import Model
from treevidence.trees.topology import Topology

class StatesLikelihood(LogLikelihood):
    def __init__(self, alignment: Alignment, topology: Topology, model: Model) -> None: ...
    def unobserved(self, point: Floats) -> list[Floats]: ...
