from treevidence.model._base import LogLikelihood
from treevidence.model.alignment import Alignment
from treevidence.model.arrays import Floats
from treevidence.model.kernel.plan import Plan
from treevidence.model.topology import Topology

class TreeLikelihood(LogLikelihood):
    def __init__(self, alignment: Alignment, topology: Topology) -> None: ...
    @property
    def plan(self) -> Plan: ...

def standard_normals(key: int, rows: int, columns: int) -> Floats: ...
def gammas(key: int, rows: int, shapes: Floats, rates: Floats) -> Floats: ...
def gamma_kernel(points: Floats, powers: Floats, rates: Floats) -> Floats: ...
def log_weights(
    z: Floats,
    power: float,
    log_likelihoods: Floats,
    log_priors: Floats,
    log_jacobians: Floats,
    log_volume: float,
) -> Floats: ...
def softened_cubes(
    normals: Floats,
    mean: Floats,
    factor: Floats | None,
    softness: Floats,
    wants_slopes: bool = False,
) -> tuple[Floats, Floats, Floats, Floats]: ...
def defended_normals(
    key: int, rows: int, columns: int, defence: tuple[float, ...], mirror: bool
) -> Floats: ...
def mixture_over_normal(z: Floats, defence: tuple[float, ...]) -> Floats: ...
def supported_instruction_sets() -> list[str]: ...
