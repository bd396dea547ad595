import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats

class GrowingTree:
    parents: NDArray[np.intc]  # of each node, or -1
    def __init__(self, sequences: NDArray[np.uint64], root: int, first: int) -> None: ...
    def add(self, taxa: NDArray[np.intc], draws: Floats) -> None: ...
