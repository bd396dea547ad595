from treevidence.model._base import LogLikelihood
from treevidence.model.arrays import Floats

def maximise(
    likelihood: LogLikelihood,
    start: Floats,
    power: float,
    a: Floats,
    b: Floats,
    tolerance: float,
    most_steps: int,
) -> tuple[Floats, float, float, int]: ...
