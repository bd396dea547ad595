import numpy as np
from numpy.typing import NDArray

def canonical_form(edges: NDArray[np.intc]) -> tuple[NDArray[np.intc], NDArray[np.intc]]: ...
