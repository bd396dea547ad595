"""A panel for each method, against the reference: splits and topologies of one dataset."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure

from treevidence.report.plots import marks
from treevidence.report.plots.decades import Decades, log10
from treevidence.report.plots.looks import (
    SHADE,
    Look,
    display_name,
    in_paper,
    look_of,
    looks_of,
    ranked,
)
from treevidence.report.plots.page import (
    MARGIN,
    SMALL_SIZE,
    WIDTH,
    Page,
    key_marks,
    model_note,
    notice,
    shorten,
    styled,
    text_width,
)
from treevidence.report.tables.rmsd_classes import GOOD_BELOW, POOR_FROM, agreement
from treevidence.trees.probabilities import log_posterior

CLASS_LOOKS = {
    "good": Look(f"good: RMSD below {GOOD_BELOW}", "#004488", "o"),
    "acceptable": Look(f"acceptable: {GOOD_BELOW} to {POOR_FROM}", "#DDAA33", "s"),
    "poor": Look(f"poor: {POOR_FROM} or more", "#BB5566", "^"),
}
_LEFT, _GAP, _ABOVE = 42.0, 10.0, 16.0
_BEYOND_REFERENCE = 1.5  # decades; to follow NMC further would squash every other panel
_ORDER_NOTE = "Replicate 1. Panels are in order of split RMSD, given at their top right."
_ADDED_NOTE = "Shaded, and marked †: methods that are not among the paper's 19."


class _Grid(NamedTuple):
    """Square panels; the methods that are not the paper's come last."""

    methods: list[str]
    rmsd: "pd.Series[float]"

    @property
    def columns(self) -> int:
        return int(np.clip(np.ceil(len(self.methods) ** 0.5) + 1, 3, 6))

    @property
    def side(self) -> float:
        return (WIDTH - MARGIN - 2 - _LEFT + _GAP) / self.columns - _GAP

    @property
    def bottom(self) -> float:
        return -(-len(self.methods) // self.columns) * (self.side + _ABOVE)

    def page(self, title: str, looks: Sequence[Look], notes: Sequence[str], of: str) -> Page:
        added = "" if all(map(in_paper, self.methods)) else _ADDED_NOTE
        page = Page(title, self.bottom + 34, key_marks(looks), [_ORDER_NOTE, added, *notes])
        middle = _LEFT + min(len(self.methods), self.columns) * (self.side + _GAP) / 2
        page.text(middle, self.bottom + 21, f"reference probability of the {of}", ha="center")
        upright = {"ha": "center", "va": "center", "rotation": 90}
        page.text(MARGIN + 4, (self.bottom + _ABOVE) / 2, "estimated probability", **upright)
        return page

    def panels(
        self, page: Page, label_ticks: Callable[[Axis], object]
    ) -> Iterator[tuple[str, Axes]]:
        for number, method in enumerate(self.methods):
            row, column = divmod(number, self.columns)
            x, y = _LEFT + column * (self.side + _GAP), row * (self.side + _ABOVE) + _ABOVE
            axes = page.panel(x, y, self.side, self.side)
            axes.set_facecolor("white" if in_paper(method) else SHADE)
            rmsd = f"{self.rmsd[method]:.4f}"
            room = self.side - text_width(rmsd, SMALL_SIZE) - 4
            page.text(x, y - 5.5, shorten(display_name(method), room, bold=True), weight="bold")
            page.text(x + self.side, y - 5.5, rmsd, size=SMALL_SIZE, ha="right")
            is_lowest = number + self.columns >= len(self.methods)
            for axis, is_outer in [(axes.xaxis, is_lowest), (axes.yaxis, column == 0)]:
                if is_outer:
                    label_ticks(axis)
                else:
                    axis.set_visible(False)
            axes.axline((0, 0), slope=1, color="#999999", linewidth=0.5, zorder=1)
            yield method, axes


def _grid(accuracy: pd.DataFrame, dataset: str) -> _Grid:
    first = accuracy[(accuracy["dataset"] == dataset) & (accuracy["replicate"] == 1)]
    rmsd = first.set_index("method")["rmsd"].dropna()
    return _Grid(ranked(rmsd), rmsd)


@styled
def plot_splits(splits: pd.DataFrame, accuracy: pd.DataFrame, dataset: str) -> Figure:
    """Figure 2 of the paper for DS5, and Figures S1 to S4 for DS1 to DS4."""
    title = f"{dataset}: posterior probabilities of splits"
    grid = _grid(accuracy, dataset)
    table = splits[splits["dataset"] == dataset]
    if not grid.methods:
        return notice(title, marks.NO_REFERENCE)
    if table.empty:
        return notice(title, "trees of three taxa have no splits")
    count = table["split"].nunique()
    notes = [model_note(table), f"Splits: {count}."]
    page = grid.page(title, list(CLASS_LOOKS.values()), notes, "split")
    ticks = ([0, 0.5, 1], ["0", "0.5", "1"])
    for method, axes in grid.panels(page, lambda axis: axis.set_ticks(*ticks)):
        part = table[table["method"] == method]
        axes.set(xlim=(-0.06, 1.06), ylim=(-0.06, 1.06))
        x, y = part["reference"].to_numpy(), part["probability"].to_numpy()
        look = CLASS_LOOKS[agreement(grid.rmsd[method])]
        marks.scatter(axes, x, y, look, 3.2, np.zeros(len(x), dtype=bool), alpha=0.8)
    return page.figure


@styled
def plot_topologies(averages: pd.DataFrame, accuracy: pd.DataFrame, dataset: str) -> Figure:
    """Figure 3 of the paper for DS5, and Figures S5 to S8 for DS1 to DS4."""
    title = f"{dataset}: posterior probabilities of topologies"
    grid = _grid(accuracy, dataset)
    if not grid.methods:
        return notice(title, marks.NO_REFERENCE)
    table = averages[averages["dataset"] == dataset]
    references, estimates = {}, {}
    for method, part in table.groupby("method"):
        references[method] = log10(part["reference"])
        estimates[method] = log_posterior(part["first_log_marginal"]) / np.log(10)
    all_references = log10(table["reference"])
    across = Decades.around(all_references, floor=-300)
    reach = Decades(across.low - _BEYOND_REFERENCE, across.high + _BEYOND_REFERENCE)
    up = Decades.around(
        reach.clip(np.concatenate([across.clip(all_references), *estimates.values()])), reach.low
    )
    off_scale = {
        method: across.outside(references[method]) | up.outside(estimates[method])
        for method in grid.methods
    }
    count = table["tree"].nunique()
    counts = ", ".join(f"{name} {off.sum()}" for name, off in off_scale.items() if off.any())
    notes = [
        model_note(table),
        f"Trees: {count}.",
        f"{marks.OFF_SCALE} Their number: {counts}." if counts else "",
    ]
    page = grid.page(title, looks_of(grid.methods), notes, "topology")

    def label_ticks(axis: Axis) -> None:
        (across if isinstance(axis, XAxis) else up).label(axis, grid.side)

    for method, axes in grid.panels(page, label_ticks):
        axes.set(xlim=across, ylim=up)
        x, y = across.clip(references[method]), up.clip(estimates[method])
        size = marks.crowd_size(count)
        marks.scatter(axes, x, y, look_of(method), size, off_scale[method], alpha=0.75)
    return page.figure
