"""The compiled Markov chain over trees, and the proposal that it learns."""

from typing import TYPE_CHECKING

from treevidence.model.kernel.dispatch import load_simd

if TYPE_CHECKING:
    from treevidence.treespace.chain import _portable as simd
else:
    simd = load_simd(__name__)
