"""Choose among the builds of a compiled package: `_portable`, `_avx2` and `_avx512`."""

import os
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from treevidence.errors import InputError
from treevidence.simd import _portable


def usable_instruction_sets(package: str) -> list[str]:
    """Those that this CPU runs and `package` was built for, fastest last."""
    runs = _portable.supported_instruction_sets()
    return [name for name in runs if find_spec(f"{package}._{name}")]


def chosen_instruction_set(package: str) -> str:
    """The one that TREEVIDENCE_SIMD names, or else the fastest."""
    usable = usable_instruction_sets(package)
    if not usable:
        raise ImportError(f"{package} has not been compiled; install treevidence again")
    chosen = os.environ.get("TREEVIDENCE_SIMD") or usable[-1]
    if chosen not in usable:
        raise InputError(
            f"TREEVIDENCE_SIMD is {chosen!r}, but this CPU runs {', '.join(usable)} of the "
            "kernels that are installed"
        )
    return chosen


def load_simd(package: str) -> ModuleType:
    """The build of `package` to use. Its `__init__` calls this with its own `__name__`."""
    return import_module(f"{package}._{chosen_instruction_set(package)}")
