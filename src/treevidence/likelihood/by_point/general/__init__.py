"""The likelihood under any model but plain JC69, compiled once for each instruction set."""

from typing import TYPE_CHECKING

from treevidence.simd.dispatch import load_simd

if TYPE_CHECKING:
    from treevidence.likelihood.by_point.general import _portable as simd
else:
    simd = load_simd(__name__)

GeneralLikelihood = simd.GeneralLikelihood
