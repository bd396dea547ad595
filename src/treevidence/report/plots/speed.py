"""Running time against accuracy."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from treevidence.report.plots import marks
from treevidence.report.plots.decades import Decades, log10, superscript
from treevidence.report.plots.labels import Array, leader_ends, place_labels
from treevidence.report.plots.looks import SHADE, display_name, in_paper, look_of, looks_of
from treevidence.report.plots.page import (
    MARGIN,
    TEXT_SIZE,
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

# The paper leaves out each of these, as it lies on top of the other.
STAND_INS = {"MAP": "ML", "BL": "GL", "PS": "SS", "MPS": "SS"}
_LEFT = 42.0
_WIDTH = WIDTH - MARGIN - _LEFT


@styled
def plot_speed(average_accuracy: pd.DataFrame, measure: str = "rmsd") -> Figure:
    """Figure 4 of the paper, or with `measure="kl"` its Figure S10."""
    name = marks.MEASURES[measure]
    title = f"Running time against {name}"
    table = average_accuracy.dropna(subset=[measure, "seconds"])
    if table.empty:
        return notice(title, marks.NO_REFERENCE)
    methods = set(table["method"])
    left_out = [method for method, other in STAND_INS.items() if {method, other} <= methods]
    table = table[~table["method"].isin(left_out)]
    numbers = _dataset_numbers(list(table["dataset"].unique()))
    labels = [
        shorten(display_name(method), 70) + superscript(numbers[dataset])
        for method, dataset in zip(table["method"], table["dataset"], strict=True)
    ]

    thresholds = marks.THRESHOLDS if measure == "rmsd" else np.empty(0)
    x, y = log10(table["seconds"]), log10(table[measure])
    across, up = Decades.around(x), Decades.around(np.append(y, thresholds))
    off_scale = across.outside(x) | up.outside(y)
    data = np.column_stack([across.clip(x), up.clip(y)])
    height, boxes = _fit_labels(labels, data, across, up, thresholds)

    notes = [
        model_note(table),
        f"Datasets: {', '.join(f'{superscript(n)}{dataset}' for dataset, n in numbers.items())}.",
        "Each tree's log marginal likelihood is averaged over the replicates.",
        replicates_note(table.groupby("method")["replicates"].min()),
        f"Left out: {', '.join(left_out)}." if left_out else "",
        marks.OFF_SCALE if off_scale.any() else "",
    ]
    key = key_marks(looks_of(table["method"])) + (marks.threshold_key() if len(thresholds) else [])
    page = Page(title, height + 38, key, notes)
    page.text(_LEFT + _WIDTH / 2, height + 25, "CPU seconds for a tree", ha="center")
    upright = {"ha": "center", "va": "center", "rotation": 90}
    page.text(MARGIN + 4, height / 2, f"{name} from the reference", **upright)
    axes = page.panel(_LEFT, 4, _WIDTH, height)
    axes.set(xlim=across, ylim=up)
    across.label(axes.xaxis, _WIDTH)
    up.label(axes.yaxis, height)
    for threshold, style in zip(thresholds, marks.THRESHOLD_STYLES, strict=False):
        axes.axhline(threshold, **style)
    for method, rows in table.reset_index().groupby("method").indices.items():
        look = look_of(str(method))
        marks.scatter(axes, data[rows, 0], data[rows, 1], look, 4, off_scale[rows])

    area = np.array([_WIDTH, height])
    points = _shares(data, across, up) * area
    ends = leader_ends(points, boxes)
    colours = [look_of(method).colour for method in table["method"]]
    leaders = list(np.stack([points, ends], axis=1) / area)
    axes.add_collection(
        LineCollection(leaders, colors=colours, linewidths=0.35, transform=axes.transAxes),
        autolim=False,
    )
    for label, box, method in zip(labels, boxes, table["method"], strict=True):
        shading = {"facecolor": SHADE, "linewidth": 0, "pad": 0.4}
        middle = (box[:2] + box[2:]) / 2 / area
        axes.text(
            middle[0],
            middle[1],
            label,
            transform=axes.transAxes,
            ha="center",
            va="center",
            color=look_of(method).colour,
            bbox=None if in_paper(method) else shading,
        )
    return page.figure


def _dataset_numbers(datasets: Sequence[str]) -> dict[str, int]:
    """DS4 is 4, whichever others were run."""
    if all(re.fullmatch("DS[1-9]", dataset) for dataset in datasets):
        return {dataset: int(dataset[2:]) for dataset in datasets}
    return {dataset: number for number, dataset in enumerate(datasets, 1)}


def _shares(data: Array, across: Decades, up: Decades) -> Array:
    low, high = np.transpose([across, up])
    return (data - low) / (high - low)


def _fit_labels(
    labels: Sequence[str], data: Array, across: Decades, up: Decades, thresholds: Array
) -> tuple[float, Array]:
    """The height of the panel, which grows with the labels until they fit, and their boxes."""
    sizes = np.array([(text_width(label) + 2, TEXT_SIZE + 1.5) for label in labels])
    height = max(220 + 2.5 * min(len(labels), 85), 5 * sizes.prod(axis=1).sum() / _WIDTH)
    while True:
        levels = (thresholds - up.low) / (up.high - up.low) * height
        lines = np.array([(0, level - 0.5, _WIDTH, level + 0.5) for level in levels])
        points = _shares(data, across, up) * (_WIDTH, height)
        boxes = place_labels(points, sizes, (_WIDTH, height), lines.reshape(-1, 4))
        if boxes is not None:
            return height, boxes
        height *= 1.3
