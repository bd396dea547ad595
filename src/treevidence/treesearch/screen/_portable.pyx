# distutils: include_dirs = src/treevidence/model/kernel
"""The screen, built for any CPU."""

include "treevidence/model/kernel/simd.pxi"
include "tripod.pxi"
include "regraft.pxi"
include "jc69.pxi"
