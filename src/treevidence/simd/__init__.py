"""Vector instructions: their types and functions, random draws made with them, and their choice."""

from typing import TYPE_CHECKING

from treevidence.simd import dispatch

INSTRUCTION_SETS = dispatch.usable_instruction_sets(__name__)
INSTRUCTION_SET = dispatch.chosen_instruction_set(__name__)

if TYPE_CHECKING:
    from treevidence.simd import _portable as vectorised
else:
    vectorised = dispatch.load_simd(__name__)

__all__ = ["INSTRUCTION_SET", "INSTRUCTION_SETS", "vectorised"]
