"""The general kernel, built for AVX2."""

include "treevidence/simd/vectors.pxi"
include "likelihood.pxi"
