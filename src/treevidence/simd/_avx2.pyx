"""Random draws and densities, built for AVX2 with FMA."""

include "vectors.pxi"
include "draws.pxi"
include "defence.pxi"
