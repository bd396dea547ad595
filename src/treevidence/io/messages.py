"""Wording that the readers share."""

import warnings
from collections.abc import Sequence

from treevidence.errors import TreevidenceWarning
from treevidence.wording import first_few


def warn(message: str) -> None:
    warnings.warn(message, TreevidenceWarning, stacklevel=2)


def at(origin: str, line: int | None) -> str:
    return f"{origin}, line {line}" if line else origin


def show(text: str) -> str:
    """Quote a piece of the input, cut short, with control characters made visible."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Sequence[str], most: int = 10) -> str:
    return first_few(names, most, show)


def counted(count: int, one: str, many: str = "") -> str:
    return f"1 {one}" if count == 1 else f"{count:,} {many or one + 's'}"
