"""Each locus's support for one clade, as bars in falling order."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from treevidence.report.loci.results import DECISIVE, Support, Tally
from treevidence.report.plots.lettering import Label, Labels, Lettering
from treevidence.report.plots.looks import SHADE, Look
from treevidence.report.plots.page import INK, MARGIN, TEXT_SIZE, WIDTH, Page, key_marks, styled

_ROW = 10.0  # points
_MOST_NAMED = 30  # of more loci than this, only those at each end are named
_NAMED_AT_AN_END = 5
_CROWDED_HEIGHT = 210.0
_NAME_WIDTH, _LEADER = 130.0, 22.0
_LEADER_STYLE: dict[str, Any] = {"color": "#BBBBBB", "linewidth": 0.3, "zorder": 1}
_MOST_VECTOR_BARS = 500
_COLOURS = {
    "for": "#1f4e9c",
    "against": "#b3261e",
    "undecided": "#777777",
    "not converged": "#E69F00",
}


@styled
def support_figure(tally: Tally) -> Figure:
    supports = tally.supports
    count, is_crowded = len(supports), len(supports) > _MOST_NAMED
    height = _CROWDED_HEIGHT if is_crowded else _ROW * (count + 1)
    kinds = list(map(_kind, supports))
    key = key_marks(Look(kind, colour, "s") for kind, colour in _COLOURS.items() if kind in kinds)
    page = Page("Log posterior odds of the clade, in each locus", height + 18, key)
    step = (height - _ROW) / count
    rows = _ROW / 2 + step * (np.arange(count) + 0.5)

    named = _named(supports) if is_crowded else dict(enumerate(rows.tolist()))
    names = [supports[place].locus for place in named]
    letterings = {bold: Lettering(TEXT_SIZE, names, bold=bold) for bold in (False, True)}
    right = MARGIN + min(max(map(letterings[True].width, names)), _NAME_WIDTH)
    left = right + (_LEADER if is_crowded else 5)
    labels = []
    for (place, row), name in zip(named.items(), names, strict=True):
        lettering = letterings[supports[place].dominates]
        text = lettering.fitted(name, _NAME_WIDTH)
        labels.append(Label(text, (right - lettering.width(text), row + 2.6), lettering, INK))
        if is_crowded:
            page.line([right + 2, left], [row, rows[place]], **_LEADER_STYLE)
    page.figure.add_artist(Labels(labels, page.points))

    axes = page.panel(left, 0, WIDTH - left - 2 * MARGIN, height)
    values = np.array([each.log_odds for each in supports])
    axes.axvspan(-DECISIVE, DECISIVE, color=SHADE, linewidth=0)
    axes.hlines(
        rows,
        0,
        values,
        colors=[_COLOURS[kind] for kind in kinds],
        linewidth=max(0.5, step * (1 if is_crowded else 0.7)),
        rasterized=count > _MOST_VECTOR_BARS,
    )
    axes.axvline(0, color=INK, linewidth=0.5)
    low, high = min(values.min(), -DECISIVE), max(values.max(), DECISIVE)
    margin = 0.03 * (high - low)
    if is_crowded:
        places = list(named)
        axes.hlines(rows[places], low - margin, np.minimum(values[places], 0), **_LEADER_STYLE)
    axes.set(xlim=(low - margin, high + margin), ylim=(height, 0), yticks=[])
    axes.spines[["left", "top", "right"]].set_visible(False)
    return page.figure


def _kind(support: Support) -> str:
    if not support.is_converged:
        return "not converged"
    if abs(support.log_odds) <= DECISIVE:
        return "undecided"
    return "for" if support.log_odds > 0 else "against"


def _named(supports: list[Support]) -> dict[int, float]:
    """The places of the loci at each end, with the heights of their names."""
    dominant = [each.log_odds > 0 for each in supports if each.dominates]
    top, bottom = (max(_NAMED_AT_AN_END, dominant.count(side)) for side in (True, False))
    last = len(supports) - 1
    upper = {rank: _ROW * (rank + 0.5) for rank in range(top)}
    return upper | {last - rank: _CROWDED_HEIGHT - _ROW * (rank + 0.5) for rank in range(bottom)}
