"""The vectorised inner loops, compiled once for each instruction set."""

from typing import TYPE_CHECKING

from treevidence.model.kernel import dispatch

INSTRUCTION_SETS = dispatch.usable_instruction_sets(__name__)
INSTRUCTION_SET = dispatch.chosen_instruction_set(__name__)

if TYPE_CHECKING:
    from treevidence.model.kernel import _portable as simd
else:
    simd = dispatch.load_simd(__name__)

__all__ = ["INSTRUCTION_SET", "INSTRUCTION_SETS", "simd"]
