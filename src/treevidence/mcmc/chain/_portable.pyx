"""The chain, built for any CPU."""

include "all.pxi"
