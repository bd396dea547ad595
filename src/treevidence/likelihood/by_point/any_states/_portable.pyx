# distutils: define_macros = PRECISE_PARTIALS=1
"""The kernel for any number of states, built for any CPU."""

include "treevidence/simd/vectors.pxi"
include "states_likelihood.pxi"
