import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Codes

def root_at_centroid(parents: NDArray[np.intc]) -> NDArray[np.intc]: ...

class Plan:
    segments: int
    entries: int
    step_table: NDArray[np.uint8]
    def __init__(self, node_table: NDArray[np.intc], states: Codes, patterns: int) -> None: ...
