"""The general kernel, built for AVX-512."""

include "treevidence/simd/vectors.pxi"
include "likelihood.pxi"
