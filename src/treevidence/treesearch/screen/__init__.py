"""Rate all SPR neighbours of a tree from its partial likelihoods, in microseconds each."""

from typing import TYPE_CHECKING

from treevidence.simd.dispatch import load_simd

if TYPE_CHECKING:
    from treevidence.treesearch.screen import _portable as simd
else:
    simd = load_simd(__name__)

Screen = simd.Screen
JC69Screen = simd.JC69Screen
GeneralScreen = simd.GeneralScreen
Sites = simd.Sites
fingerprint = simd.fingerprint
