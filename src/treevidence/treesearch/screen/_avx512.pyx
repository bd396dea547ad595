# distutils: include_dirs = src/treevidence/model/kernel
"""The screen, built for AVX-512."""

include "treevidence/model/kernel/simd.pxi"
include "treevidence/model/kernel/sites.pxi"
include "treevidence/model/kernel/process.pxi"
include "treevidence/model/kernel/partials.pxi"
include "treevidence/model/kernel/branch.pxi"
include "tripod.pxi"
include "regraft.pxi"
include "jc69.pxi"
include "general.pxi"
