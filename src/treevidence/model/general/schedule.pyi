import numpy as np
from numpy.typing import NDArray

class Schedule:
    slots: int
    cells: int
    def __init__(self, node_table: NDArray[np.intc], states: NDArray[np.uint8]) -> None: ...

def segments(taxa: int, patterns: int) -> list[slice]: ...
