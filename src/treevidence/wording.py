"""Wording that messages in every package share."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def first_few(items: Sequence[Item], most: int, write: Callable[[Item], str] = str) -> str:
    """List the first items and count the rest, as in "a, b, c and 12 more"."""
    shown = ", ".join(map(write, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
