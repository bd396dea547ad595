from treevidence.data.alignment import Alignment
from treevidence.likelihood.by_point._base import LogLikelihood
from treevidence.likelihood.by_point.plan import Plan
from treevidence.trees.topology import Topology

class JC69Likelihood(LogLikelihood):
    def __init__(self, alignment: Alignment, topology: Topology) -> None: ...
    @property
    def plan(self) -> Plan: ...
