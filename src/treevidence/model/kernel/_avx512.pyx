"""The kernel, built for AVX-512."""

include "simd.pxi"
include "likelihood.pxi"
include "draws.pxi"
include "defence.pxi"
