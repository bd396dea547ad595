# distutils: include_dirs = src/treevidence/model/kernel
"""The chain, built for any CPU."""

include "all.pxi"
