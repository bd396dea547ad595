import numpy as np
from numpy.typing import NDArray

from treevidence.model.arrays import Floats

def metropolis_path(
    log_weights: Floats, exponentials: Floats, current: float
) -> NDArray[np.intp]: ...

class LivePoints:
    log_evidence: float
    log_volume: float
    finished: bool
    def __init__(self, log_likelihoods: Floats, tolerance: float) -> None: ...
    @property
    def values(self) -> Floats: ...
    def replace_lowest(self, floors: Floats, offers: Floats) -> tuple[int, Floats]: ...
