"""Rate all SPR neighbours of a tree from its partial likelihoods, in about a microsecond each."""

from importlib import import_module
from typing import TYPE_CHECKING

from treevidence.model.kernel import INSTRUCTION_SET

if TYPE_CHECKING:
    from treevidence.treesearch.screen import _portable as simd
else:
    simd = import_module(f"{__name__}._{INSTRUCTION_SET}")

Screen = simd.Screen
fingerprint = simd.fingerprint
