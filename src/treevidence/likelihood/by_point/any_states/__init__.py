"""The likelihood for any number of states and any coding, compiled once for each instruction set.

It is the code of `by_site` in double precision, so it takes one point at a time.
"""

from typing import TYPE_CHECKING

from treevidence.simd.dispatch import load_simd

if TYPE_CHECKING:
    from treevidence.likelihood.by_point.any_states import _portable as simd
else:
    simd = load_simd(__name__)

StatesLikelihood = simd.StatesLikelihood
