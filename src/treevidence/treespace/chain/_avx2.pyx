# distutils: include_dirs = src/treevidence/model/kernel
"""The chain, built for AVX2."""

include "all.pxi"
