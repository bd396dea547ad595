"""The search beside MrBayes: covered mass and split RMSD against CPU time."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from treevidence.plots import marks
from treevidence.plots.decades import Decades, log10
from treevidence.plots.looks import Look
from treevidence.plots.page import MARGIN, WIDTH, Page, key_marks, mark_style, shorten, styled

LOOKS = {
    "MrBayes": Look("MrBayes, default settings", "#E69F00", "s"),
    "search": Look("treevidence search", "#332288", "o"),
}
_MOST_COLUMNS = 5
_LEFT, _GAP, _HEADING, _HEIGHT = 42.0, 8.0, 12.0, 100.0
_BAND = _HEADING + 2 * _HEIGHT + _GAP + 30
_NOTES = (
    "A line is one seed, and ends in a mark. Both programs are judged on the trees of the",
    "reference's credible set alone; a line of RMSD begins when one of these is found.",
    "The search reports CL until its last point, which is after CLIS.",
)


@styled
def plot_search(curves: pd.DataFrame) -> Figure:
    """A column for each dataset, from the table search_curves."""
    datasets = curves["dataset"].unique()
    columns = min(len(datasets), _MOST_COLUMNS)
    width = (WIDTH - MARGIN - _LEFT + _GAP) / columns - _GAP
    height = _BAND * math.ceil(len(datasets) / columns)
    title = "The search and MrBayes against the reference"
    page = Page(title, height, key_marks(reversed(LOOKS.values())), _NOTES)
    across, up = (Decades.around(log10(curves[name])) for name in ("cpu_seconds", "rmsd"))
    curves = curves.assign(x=log10(curves["cpu_seconds"]), y=up.clip(log10(curves["rmsd"])))
    for number, dataset in enumerate(datasets):
        band, column = divmod(number, columns)
        left, top = _LEFT + column * (width + _GAP), band * _BAND + _HEADING
        upper, lower = (page.panel(left, top + y, width, _HEIGHT) for y in (0, _HEIGHT + _GAP))
        page.text(left + width / 2, top - _HEADING / 2, shorten(dataset, width), ha="center")
        page.text(left + width / 2, top + 2 * _HEIGHT + _GAP + 19, "CPU seconds", ha="center")
        upper.set(xlim=across, ylim=(-0.04, 1.04), yticks=[0, 0.5, 1])
        lower.set(xlim=across, ylim=up)
        up.label(lower.yaxis, _HEIGHT)
        for axes, measure in (upper, "covered"), (lower, "y"):
            across.label(axes.xaxis, width)
            axes.tick_params(labelleft=column == 0, labelbottom=axes is lower)
            _draw_runs(axes, curves[curves["dataset"] == dataset], measure)
        if column == 0:
            upright = {"ha": "center", "va": "center", "rotation": 90}
            for row, label in enumerate(["reference mass covered", marks.MEASURES["rmsd"]]):
                page.text(MARGIN + 4, top + row * (_HEIGHT + _GAP) + _HEIGHT / 2, label, **upright)
    return page.figure


def _draw_runs(axes: Axes, curves: pd.DataFrame, measure: str) -> None:
    for program, look in LOOKS.items():
        for _, run in curves[curves["program"] == program].groupby("seed"):
            style = mark_style(look, 3)
            style.update(linestyle="-", alpha=0.8, markevery=[-1])
            axes.plot(run["x"], run[measure], **style)
