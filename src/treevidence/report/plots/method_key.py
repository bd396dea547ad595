"""The table of methods, as data and as a figure that is also the key to their colours."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from treevidence.marginal.estimators.table import FAMILIES, METHODS
from treevidence.report.plots.looks import SHADE, display_name, in_paper, look_of
from treevidence.report.plots.page import INK, MARGIN, WIDTH, Page, mark_style, shorten, styled
from treevidence.settings import Settings

_ROW_HEIGHT = 12.5
_COLUMNS = {  # heading and left edge
    "method": ("Method", 22),
    "name": ("Name", 100),
    "chains": ("Markov chains", 290),
    "importance_sampling": ("Importance sampling", 362),
    "random": ("Random", 464),
}


def methods_table(settings: Mapping[str, Settings]) -> pd.DataFrame:
    """Table 1 of the paper, for the methods given; of a user's own only the name is known."""
    rows = []
    for name, method in METHODS.items():
        if name in settings:
            is_ladder = "rungs" in method.settings
            chains = str(settings[name].rungs) if is_ladder else FAMILIES[method.family].chains
            answers = ("draws" in method.settings, not method.deterministic, method.in_paper)
            rows.append([name, method.name, chains, *map(_yes_or_no, answers)])
    rows += [[name, name, "unknown", "", "", "no"] for name in settings if name not in METHODS]
    return pd.DataFrame(rows, columns=[*_COLUMNS, "in_paper"])


def _yes_or_no(answer: bool) -> str:
    return "yes" if answer else "no"


@styled
def plot_methods(methods: pd.DataFrame) -> Figure:
    """Typeset the result of `methods_table`."""
    bottom = (len(methods) + 1) * _ROW_HEIGHT
    notes = ["" if all(map(in_paper, methods["method"])) else "† Not among the paper's 19."]
    page = Page("The methods and their Markov chains", bottom, notes=notes)
    across = [MARGIN, WIDTH - MARGIN]
    for level in (0, _ROW_HEIGHT, bottom):
        page.line(across, [level, level], color=INK)
    for heading, left in _COLUMNS.values():
        page.text(left, _ROW_HEIGHT / 2, heading, weight="bold")
    edges = [left for _, left in _COLUMNS.values()] + [int(WIDTH)]
    for number, (method, *cells) in enumerate(methods[list(_COLUMNS)].fillna("").to_numpy()):
        y = (number + 1.5) * _ROW_HEIGHT
        if not in_paper(method):
            band = {"linewidth": _ROW_HEIGHT, "solid_capstyle": "butt", "zorder": 0}
            page.line(across, [y, y], color=SHADE, **band)
        page.line([MARGIN + 7], [y], **mark_style(look_of(method)))
        for cell, left, right in zip(
            [display_name(method), *cells], edges, edges[1:], strict=False
        ):
            page.text(left, y, shorten(str(cell), right - left - 6))
    return page.figure
