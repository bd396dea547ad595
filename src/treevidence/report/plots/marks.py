"""Marks that several figures share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from treevidence.report.plots.decades import log10
from treevidence.report.plots.looks import Look
from treevidence.report.plots.page import INK, mark_style
from treevidence.report.tables.rmsd_classes import GOOD_BELOW, POOR_FROM

MEASURES = {"rmsd": "split RMSD", "kl": "KL divergence"}
NO_REFERENCE = "there are no reference probabilities"
THRESHOLDS = log10([GOOD_BELOW, POOR_FROM])
THRESHOLD_STYLES: list[dict[str, Any]] = [
    {"color": INK, "zorder": 1, "linestyle": "-", "label": f"RMSD {GOOD_BELOW}"},
    {"color": INK, "zorder": 1, "linestyle": "--", "label": f"RMSD {POOR_FROM}"},
]
OFF_SCALE = "An open mark on the frame is 0 or beyond the axis."
_MOST_VECTOR_MARKS = 3000  # in a call; more would make the PDF slow to open


def threshold_key() -> list[Line2D]:
    return [Line2D([], [], **style) for style in THRESHOLD_STYLES]


def scatter(
    axes: Axes,
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    look: Look,
    size: float,
    off_scale: NDArray[np.bool_],
    alpha: float = 1,
) -> None:
    """Draw points that were clipped to the frame open, and the others filled."""
    style = mark_style(look, size)
    style.update(clip_on=False, rasterized=len(x) > _MOST_VECTOR_MARKS)
    axes.plot(x[~off_scale], y[~off_scale], alpha=alpha, **style)
    if off_scale.any():
        style.update(markerfacecolor="white", markeredgewidth=0.5, zorder=3)
        axes.plot(x[off_scale], y[off_scale], **style)


def scattered(count: int) -> NDArray[np.float64]:
    """Distinct numbers that fill 0 to 1 evenly, each far from the last: golden-ratio steps."""
    return (0.5 + np.arange(count) * (5**0.5 - 1) / 2) % 1


def crowd_size(count: int) -> float:
    """A marker size that suits so many points in one place."""
    return float(np.clip(7 / count**0.2, 1.8, 4.5))
