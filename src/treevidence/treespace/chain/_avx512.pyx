# distutils: include_dirs = src/treevidence/model/kernel
"""The chain, built for AVX-512."""

include "all.pxi"
