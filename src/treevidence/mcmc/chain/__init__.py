"""The compiled Markov chain over trees. Its builds include the moves and the proposal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from treevidence.simd.dispatch import load_simd

if TYPE_CHECKING:
    from treevidence.mcmc.chain import _portable as simd
else:
    simd = load_simd(__name__)

Column, JumpColumn = simd.Column, simd.JumpColumn

_MOST_EXPECTED_ROUNDING = 0.14


def single_rounding(taxa: int, sites: float) -> float:
    """About the error of a log likelihood in single precision."""
    return float(7e-8 * sites * taxa**0.5)


def build_for(taxa: int, sites: int) -> Any:
    """`simd`, or its slower twin in double precision. Their objects do not mix."""
    return simd if single_rounding(taxa, sites) < _MOST_EXPECTED_ROUNDING else precise_build()


def precise_build() -> Any:
    return import_module(f"{__name__}._precise")
