"""The chain, built for AVX2."""

include "all.pxi"
