"""The vectorised inner loops, compiled once for each instruction set."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from treevidence.errors import InputError
from treevidence.model.kernel import _portable

INSTRUCTION_SETS = _portable.supported_instruction_sets()
INSTRUCTION_SET = os.environ.get("TREEVIDENCE_SIMD") or INSTRUCTION_SETS[-1]
if INSTRUCTION_SET not in INSTRUCTION_SETS:
    raise InputError(
        f"TREEVIDENCE_SIMD is {INSTRUCTION_SET!r}, but this CPU runs {', '.join(INSTRUCTION_SETS)}"
    )

if TYPE_CHECKING:
    simd = _portable
else:
    simd = import_module(f"{__name__}._{INSTRUCTION_SET}")
