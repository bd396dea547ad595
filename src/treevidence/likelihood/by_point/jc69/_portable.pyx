"""The JC69 kernel, built for any CPU."""

include "treevidence/simd/vectors.pxi"
include "likelihood.pxi"
