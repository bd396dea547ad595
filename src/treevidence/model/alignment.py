"""A nucleotide alignment."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from treevidence.model.declarations import Declarations

ANY_BASE = 15


@dataclass(frozen=True, eq=False)
class Alignment:
    """Named sequences. A state is a set of bases, as bits: A 1, C 2, G 4, T 8."""

    taxa: tuple[str, ...]
    states: NDArray[np.uint8]  # taxa by sites
    declarations: Declarations | None = None  # of the file that it was read from
