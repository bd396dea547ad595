# distutils: define_macros = PRECISE_PARTIALS=1
"""The chain in double precision, for alignments so long that rounding would add up."""

include "all.pxi"
