"""The likelihood under plain JC69, compiled once for each instruction set."""

from typing import TYPE_CHECKING

from treevidence.simd.dispatch import load_simd

if TYPE_CHECKING:
    from treevidence.likelihood.by_point.jc69 import _portable as simd
else:
    simd = load_simd(__name__)

JC69Likelihood = simd.JC69Likelihood
