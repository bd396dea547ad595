"""The compiled Markov chain over trees. Its builds include the moves and the proposal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from treevidence.simd.dispatch import load_simd

if TYPE_CHECKING:
    from treevidence.mcmc.chain import _portable as simd
else:
    simd = load_simd(__name__)

Column, JumpColumn = simd.Column, simd.JumpColumn

# In single precision, the error of a log likelihood is about 7e-8 times sites * sqrt(taxa).
_MOST_ROUNDING = 2e6


def build_for(taxa: int, sites: int) -> Any:
    """`simd`, or its slower twin in double precision. Their objects do not mix."""
    return simd if sites * taxa**0.5 < _MOST_ROUNDING else precise_build()


def precise_build() -> Any:
    return import_module(f"{__name__}._precise")
