import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Codes

class Schedule:
    slots: int
    cells: int
    def __init__(self, node_table: NDArray[np.intc], states: Codes) -> None: ...

def segments(taxa: int, patterns: int) -> list[slice]: ...
