"""Random draws and densities, built for any CPU."""

include "vectors.pxi"
include "draws.pxi"
include "defence.pxi"

cdef extern from "simd/vectors.h":
    bint HAS_AVX2, HAS_AVX512


def supported_instruction_sets():
    """Those that this CPU runs, fastest last."""
    runs = {"portable": True, "avx2": HAS_AVX2, "avx512": HAS_AVX512}
    return [name for name in runs if runs[name]]
