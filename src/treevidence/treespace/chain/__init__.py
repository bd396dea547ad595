"""The compiled Markov chain over trees, and the proposal that it learns."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from treevidence.model.kernel.dispatch import load_simd

if TYPE_CHECKING:
    from treevidence.treespace.chain import _portable as simd
else:
    simd = load_simd(__name__)

# In single precision, the error of a log likelihood is about 7e-8 times sites * sqrt(taxa).
_MOST_ROUNDING = 2e6


def build_for(taxa: int, sites: int) -> Any:
    """`simd`, or its slower twin in double precision. Their objects do not mix."""
    return simd if sites * taxa**0.5 < _MOST_ROUNDING else import_module(f"{__name__}._precise")
