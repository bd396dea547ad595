"""The kernel, built for AVX2 with FMA."""

include "simd.pxi"
include "likelihood.pxi"
include "draws.pxi"
include "defence.pxi"
