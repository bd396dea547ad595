"""The general kernel, built for any CPU."""

include "treevidence/simd/vectors.pxi"
include "likelihood.pxi"
