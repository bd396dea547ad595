from treevidence.model._base import LogLikelihood
from treevidence.model.arrays import Floats
from treevidence.model.gamma import Sum

def maximise(
    likelihood: LogLikelihood,
    start: Floats,
    power: float,
    a: Floats,
    b: Floats,
    sums: tuple[Sum, ...],
    tolerance: float,
    most_steps: int,
) -> tuple[Floats, float, float, int]: ...
