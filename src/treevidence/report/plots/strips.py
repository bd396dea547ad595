"""A panel for each dataset and a row for each method: accuracy and variability."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from treevidence.report.plots import marks
from treevidence.report.plots.decades import Decades, log10
from treevidence.report.plots.looks import SHADE, display_name, in_paper, look_of, looks_of, ranked
from treevidence.report.plots.page import (
    MARGIN,
    WIDTH,
    Page,
    key_marks,
    model_note,
    notice,
    replicates_note,
    shorten,
    styled,
    text_width,
)

_ROW_HEIGHT = 12.5
_MOST_COLUMNS = 5
_GAP = 10.0
_ABOVE, _BELOW = 13.0, 16.0  # a panel's title and its tick labels


@styled
def plot_accuracy(accuracy: pd.DataFrame, measure: str = "rmsd") -> Figure:
    """Figure 1 of the paper, or with `measure="kl"` its Figure S9."""
    name = marks.MEASURES[measure]
    title = f"Accuracy of each method: {name}"
    table = accuracy.dropna(subset=measure)
    if table.empty:
        return notice(title, marks.NO_REFERENCE)
    notes = [
        "A mark is a replicate.",
        replicates_note(table.groupby("method")["replicate"].nunique()),
        f"Methods are in order of their mean {name}.",
    ]
    order = ranked(table.groupby("method")[measure].mean())
    return _strips(table, measure, order, title, f"{name} from the reference", notes)


@styled
def plot_variability(averages: pd.DataFrame) -> Figure:
    """Figure S11 of the paper."""
    title = "Monte Carlo error of each method"
    table = averages.dropna(subset="sd")
    if table.empty:
        return notice(title, "a standard deviation needs two or more replicates of a random method")
    notes = [
        "A mark is a tree.",
        replicates_note(table.groupby("method")["replicates"].max()),
        "Methods are in order of their median tree, averaged over datasets.",
    ]
    order = ranked(table.groupby(["method", "dataset"])["sd"].median().groupby("method").mean())
    label = "standard deviation of the log marginal likelihood over replicates"
    return _strips(table, "sd", order, title, label, notes)


def _strips(
    table: pd.DataFrame, column: str, methods: list[str], title: str, label: str, notes: list[str]
) -> Figure:
    logs = log10(table[column])
    with_thresholds = column == "rmsd"
    scale = Decades.around(np.append(logs, marks.THRESHOLDS if with_thresholds else []))
    names = [shorten(display_name(method), 80) for method in methods]
    left = MARGIN + max(map(text_width, names)) + 4
    datasets = table.groupby("dataset", sort=False)
    rows = -(-len(datasets) // _MOST_COLUMNS)
    columns = -(-len(datasets) // rows)
    width = (WIDTH - MARGIN - 4 - left + _GAP) / columns - _GAP
    height = _ROW_HEIGHT * len(methods)
    pitch = _ABOVE + height + _BELOW
    page = Page(
        title,
        rows * pitch + 18,
        key_marks(looks_of(methods)) + (marks.threshold_key() if with_thresholds else []),
        [model_note(table), *notes, marks.OFF_SCALE if scale.outside(logs).any() else ""],
    )
    page.text((left + WIDTH - MARGIN) / 2, rows * pitch + 4, label, ha="center")
    for number, (dataset, part) in enumerate(datasets):
        x = left + number % columns * (width + _GAP)
        y = number // columns * pitch + _ABOVE
        axes = page.panel(x, y, width, height)
        page.text(x + width / 2, y - 7, shorten(str(dataset), width), ha="center")
        if number % columns == 0:
            for row, name in enumerate(names):
                page.text(x - 4, y + (row + 0.5) * _ROW_HEIGHT, name, ha="right")
        axes.set(xlim=scale, ylim=(len(methods) - 0.5, -0.5), yticks=[])
        scale.label(axes.xaxis, width)
        _draw_rows(axes, part, column, methods, scale)
        if with_thresholds:
            for threshold, style in zip(marks.THRESHOLDS, marks.THRESHOLD_STYLES, strict=True):
                axes.axvline(threshold, **style)
    return page.figure


def _draw_rows(
    axes: Axes, table: pd.DataFrame, column: str, methods: Sequence[str], scale: Decades
) -> None:
    first_added = sum(map(in_paper, methods))
    if first_added < len(methods):
        axes.axhspan(first_added - 0.5, len(methods) - 0.5, color=SHADE, linewidth=0, zorder=0)
    borders = np.arange(len(methods) - 1) + 0.5
    axes.hlines(borders, *scale, color="#D8D8D8", linewidth=0.4, zorder=0.5)
    for method, values in table.groupby("method")[column]:
        logs, count = log10(values), len(values)
        spread = marks.scattered(count) - 0.5
        marks.scatter(
            axes,
            scale.clip(logs),
            methods.index(str(method)) + (0.6 if count < 20 else 0.75) * spread,
            look_of(str(method)),
            marks.crowd_size(count) * (1 if count == 1 else 0.8),
            scale.outside(logs),
            alpha=1 if count == 1 else 0.75,
        )
