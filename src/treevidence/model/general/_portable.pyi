from treevidence.model._base import LogLikelihood
from treevidence.model.alignment import Alignment
from treevidence.model.general.schedule import Schedule
from treevidence.model.specification import Model
from treevidence.model.topology import Topology

class GeneralLikelihood(LogLikelihood):
    schedules: list[Schedule]
    def __init__(self, alignment: Alignment, topology: Topology, model: Model) -> None: ...
