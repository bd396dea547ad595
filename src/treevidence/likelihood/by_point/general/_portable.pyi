from treevidence.data.alignment import Alignment
from treevidence.likelihood.by_point._base import LogLikelihood
from treevidence.likelihood.by_point.general.schedule import Schedule
from treevidence.models.specification import Model
from treevidence.trees.topology import Topology

class GeneralLikelihood(LogLikelihood):
    schedules: list[Schedule]
    def __init__(self, alignment: Alignment, topology: Topology, model: Model) -> None: ...
