"""The JC69 kernel, built for AVX2 with FMA."""

include "treevidence/simd/vectors.pxi"
include "likelihood.pxi"
