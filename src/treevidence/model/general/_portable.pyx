# distutils: include_dirs = src/treevidence/model/kernel
"""The general kernel, built for any CPU."""

include "treevidence/model/kernel/simd.pxi"
include "likelihood.pxi"
