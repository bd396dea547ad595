"""A page-wide figure with a title, a key and notes.

All is laid out by hand, in points from the top left corner: matplotlib's layout engines draw a
figure several times over, which for 21 panels takes seconds.
"""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from treevidence.formats.atomic import atomic_path
from treevidence.report.plots.looks import Look

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 518.0  # 183 mm
MARGIN = 6.0
TEXT_SIZE = 7.5
SMALL_SIZE = 6.5
LINE_HEIGHT = 10.0
INK = "#333333"
_TITLE_SIZE = 9.0
_TITLE_HEIGHT = 22.0
_STYLE = {
    "text.parse_math": False,  # names are the user's: a dollar sign is a dollar sign
    "text.hinting": "no_hinting",  # so that text has its measured width at any resolution
    "font.size": TEXT_SIZE,
    "figure.dpi": 200,
    "axes.linewidth": 0.5,
    "axes.edgecolor": INK,
    "axes.titlesize": TEXT_SIZE,
    "lines.linewidth": 0.7,
    "lines.markersize": 4.5,
    "lines.markeredgewidth": 0,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "treevidence",  # the same ids in every run
    **{
        f"{axis}tick.{name}": value
        for axis in "xy"
        for name, value in [
            ("labelsize", SMALL_SIZE),
            ("major.size", 2),
            ("major.width", 0.5),
            ("major.pad", 2),
        ]
    },
}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def styled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run in our style, whatever the caller's matplotlibrc says, and leave that as it was."""

    @functools.wraps(function)
    def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with matplotlib.style.context(_STYLE, after_reset=True):
            return function(*arguments, **keywords)

    return run


class Page:
    """Positions are measured from the top left corner of the body, which is below the title."""

    def __init__(
        self, title: str, height: float, key: Sequence[Line2D] = (), notes: Iterable[str] = ()
    ) -> None:
        widest = max((text_width(str(mark.get_label()), SMALL_SIZE) for mark in key), default=0)
        columns = max(1, int((WIDTH - 2 * MARGIN) // (widest + 26)))
        key_height = -(-len(key) // columns) * LINE_HEIGHT + 4
        lines = _wrap(" ".join(filter(None, notes)))
        self._top = height + key_height + len(lines) * LINE_HEIGHT + MARGIN
        self._height = self._top + _TITLE_HEIGHT
        self.figure = Figure(figsize=(WIDTH / 72, self._height / 72))
        FigureCanvasAgg(self.figure)
        self.points = (
            Affine2D().scale(1, -1).translate(0, self._top).scale(1 / WIDTH, 1 / self._height)
            + self.figure.transFigure
        )
        title = shorten(title, WIDTH - 2 * MARGIN, _TITLE_SIZE, bold=True)
        self.text(MARGIN, -_TITLE_HEIGHT / 2, title, size=_TITLE_SIZE, weight="bold")
        if key:
            self.figure.legend(
                handles=key,
                loc="upper left",
                bbox_to_anchor=(MARGIN, height),
                bbox_transform=self.points,
                ncols=columns,
                fontsize=SMALL_SIZE,
                frameon=False,
                borderpad=0,
                borderaxespad=0,
                handlelength=1.8,
                handletextpad=0.4,
                columnspacing=1.5,
                labelspacing=0.4,
            )
        for number, line in enumerate(lines):
            top = height + key_height + (number + 0.5) * LINE_HEIGHT
            self.text(MARGIN, top, line, size=SMALL_SIZE, color=INK)

    def panel(self, left: float, top: float, width: float, height: float) -> Axes:
        bottom = self._top - top - height
        return self.figure.add_axes(
            (left / WIDTH, bottom / self._height, width / WIDTH, height / self._height)
        )

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        style.setdefault("va", "center_baseline")
        self.figure.text(x, y, text, transform=self.points, **style)

    def line(self, x: Sequence[float], y: Sequence[float], **style: Any) -> None:
        self.figure.add_artist(Line2D(x, y, transform=self.points, **style))


def notice(title: str, reason: str) -> Figure:
    """What stands in for a figure of which the run has nothing to show."""
    page = Page(title, 30)
    page.text(MARGIN, 12, f"Nothing to draw: {reason}.")
    return page.figure


def mark_style(look: Look, size: float = 4.5) -> dict[str, Any]:
    evened = size * {"*": 1.5, "D": 0.8, "s": 0.85, "P": 1.1, "X": 1.1}.get(look.marker, 1)
    return {"color": look.colour, "marker": look.marker, "markersize": evened, "linestyle": ""}


def key_marks(looks: Iterable[Look]) -> list[Line2D]:
    return [Line2D([], [], label=look.label, **mark_style(look)) for look in looks]


def replicates_note(counts: "pd.Series[int]") -> str:
    """Say how many replicates the methods had, given the count of each."""
    if counts.max() == 1:
        return "One run of each method."
    groups = [
        f"{count} for {', '.join(map(str, methods.index))}"
        for count, methods in counts[counts < counts.max()].groupby(counts)
    ]
    return f"{'; '.join([f'{counts.max()} replicates', *reversed(groups)])}."


def model_note(table: "pd.DataFrame") -> str:
    """Name the model of a table's rows. Tables of version 0.1.0 do not record it."""
    if "model" not in table:
        return ""
    models = table.groupby("dataset", sort=False)["model"].first()
    if models.nunique() == 1:
        return f"Model: {models.iloc[0]}."
    return f"Models: {'; '.join(f'{name} for {dataset}' for dataset, name in models.items())}."


def text_width(text: str, size: float = TEXT_SIZE, bold: bool = False) -> float:
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def shorten(text: str, width: float, size: float = TEXT_SIZE, bold: bool = False) -> str:
    """Cut from the middle, since long names tend to differ at their ends."""
    text = short = " ".join(text.split())
    kept = len(text)
    while kept > 2 and (needed := text_width(short, size, bold)) > width:
        kept = max(2, min(kept - 1, int(kept * width / needed)))
        short = f"{text[: kept - kept // 2]}…{text[-(kept // 2) :]}"
    return short


def _wrap(text: str) -> list[str]:
    width = WIDTH - 2 * MARGIN
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}", SMALL_SIZE) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(shorten(word, width, SMALL_SIZE))
    return lines


@styled
def save_figure(figure: Figure, *paths: str | os.PathLike[str]) -> None:
    """Write each file atomically, in the format of its suffix; equal figures give equal bytes."""
    for path in paths:
        undated = {"CreationDate": None} if Path(path).suffix == ".pdf" else None
        with atomic_path(path) as temporary:
            figure.savefig(temporary, metadata=undated)
