"""The chain, built for AVX-512."""

include "all.pxi"
