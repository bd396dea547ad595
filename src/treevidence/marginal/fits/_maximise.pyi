from treevidence.arrays import Floats
from treevidence.likelihood.by_point._base import LogLikelihood
from treevidence.models.gamma_product import Sum

def maximise(
    likelihood: LogLikelihood,
    start: Floats,
    branches: int,
    power: float,
    a: Floats,
    b: Floats,
    sums: tuple[Sum, ...],
    tolerance: float,
    most_steps: int,
) -> tuple[Floats, float, float, int]: ...
