"""Random draws and densities, built for AVX-512."""

include "vectors.pxi"
include "draws.pxi"
include "defence.pxi"
