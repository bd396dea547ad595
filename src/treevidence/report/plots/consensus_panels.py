"""Majority-rule consensus trees side by side."""

from typing import Any, NamedTuple

import dendropy
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from treevidence.report.plots.looks import display_name, look_of, ranked
from treevidence.report.plots.marks import NO_REFERENCE, scattered
from treevidence.report.plots.page import (
    INK,
    MARGIN,
    WIDTH,
    Page,
    mark_style,
    model_note,
    notice,
    shorten,
    styled,
    text_width,
)

PAPER_CHOICE = ("GLIS", "ML", "NMC")
_COLUMN = WIDTH / 2
_NAME_SIZE = 6.0
_TIP_HEIGHT = 6.8
_HEADING = 22.0
_MOST_NAMED = 200
_RING: dict[str, Any] = {
    "linestyle": "",
    "markerfacecolor": "none",
    "markeredgewidth": 0.9,
    "zorder": 3,
}
_GAINED = {"marker": "o", "markersize": 6.5, "color": "#CC3311", **_RING}
_LOST = {"marker": "s", "markersize": 5, "color": "#000000", **_RING}

Clade = frozenset[str]


class _Node(NamedTuple):
    clade: Clade
    level: int  # branches down to its furthest tip
    row: float


@styled
def plot_consensus(consensus: pd.DataFrame, dataset: str) -> Figure:
    """Figure 5 of the paper, for DS5."""
    title = f"{dataset}: majority-rule consensus trees"
    table = consensus[consensus["dataset"] == dataset].set_index("source")
    if "reference" not in table.index:
        return notice(title, NO_REFERENCE)
    distances = table["robinson_foulds"].drop("reference")
    sources = ["reference", *choose_methods(distances)]
    clades = {source: _clades(str(table.at[source, "newick"])) for source in sources}
    reference = clades["reference"]
    taxa = _ladderised(reference)
    shades = matplotlib.colormaps["viridis"](0.97 * scattered(len(taxa)))
    colours = dict(zip(taxa, map(to_hex, shades), strict=True))
    lost = reference - set.intersection(*clades.values())

    named = len(taxa) <= _MOST_NAMED
    height = np.clip(len(taxa) * _TIP_HEIGHT, 110, _MOST_NAMED * _TIP_HEIGHT)
    names = {taxon: shorten(taxon, 120, _NAME_SIZE) for taxon in taxa} if named else {}
    width = _COLUMN - 24 - max((text_width(name, _NAME_SIZE) for name in names.values()), default=0)
    key = [
        Line2D([], [], label="split that the reference lacks", **_GAINED),
        Line2D([], [], label="split of the reference that another tree lacks", **_LOST),
    ]
    notes = [
        model_note(table),
        "Replicate 1. A taxon has the same colour in every tree.",
        "The trees are unrooted, and branch lengths mean nothing.",
        "" if named else f"The {len(taxa)} taxa are too many to name.",
    ]
    page = Page(title, -(-len(sources) // 2) * (height + _HEADING) + 8, key, notes)
    for number, source in enumerate(sources):
        left = MARGIN + number % 2 * _COLUMN
        top = number // 2 * (height + _HEADING) + _HEADING
        if source == "reference":
            page.text(left, top - 9, "Reference", weight="bold")
        else:
            heading = shorten(display_name(source), 90, bold=True)
            heading += f": Robinson-Foulds distance {int(distances[source])}"
            page.line([left + 3], [top - 9], **mark_style(look_of(source)))
            page.text(left + 9, top - 9, heading, weight="bold")
        ringed = (lost, _LOST) if source == "reference" else (clades[source] - reference, _GAINED)
        edges = _layout(clades[source], taxa)
        _draw_tree(page, edges, (left, top, width, height), colours, names, *ringed)
    return page.figure


def choose_methods(distances: "pd.Series[float]") -> list[str]:
    """The paper's three, the missing ones replaced by the furthest, nearest and middle other."""
    chosen = [method for method in PAPER_CHOICE if method in distances.index]
    others = sorted(ranked(distances.drop(chosen)), key=lambda method: distances[method])
    spare = [others[place] for place in (-1, 0, len(others) // 2)] if others else []
    return list(dict.fromkeys(chosen + spare))[: len(PAPER_CHOICE)]


def _clades(newick: str) -> set[Clade]:
    """Each tip, each split as its side without the first taxon, and the set of all taxa."""
    tree = dendropy.Tree.get(
        data=newick,
        schema="newick",
        preserve_underscores=True,
        suppress_leaf_node_taxa=True,  # as plain labels, which keep their case
    )
    below: dict[dendropy.Node, Clade] = {}
    for node in tree.postorder_node_iter():
        parts = [below[child] for child in node.child_node_iter()]
        below[node] = frozenset().union(*parts) if parts else frozenset([node.label])
    taxa = below[tree.seed_node]
    first = min(taxa)
    sides = {taxa - clade if first in clade else clade for clade in below.values()}
    return {side for side in sides if 0 < len(side) < len(taxa) - 1} | {frozenset([first]), taxa}


def _children(clades: set[Clade]) -> dict[Clade, list[Clade]]:
    """The largest clades within each clade, smaller clades first."""
    children: dict[Clade, list[Clade]] = {}
    largest: dict[str, Clade] = {}
    for clade in sorted(clades, key=lambda clade: (len(clade), min(clade))):
        children[clade] = list({largest[taxon] for taxon in clade if taxon in largest})
        largest.update(dict.fromkeys(clade, clade))
    return children


def _tips_in_order(children: dict[Clade, list[Clade]]) -> list[str]:
    tips, stack = [], [max(children, key=len)]
    while stack:
        clade = stack.pop()
        stack.extend(reversed(children[clade]))
        if len(clade) == 1:
            tips.append(min(clade))
    return tips


def _ladderised(clades: set[Clade]) -> list[str]:
    children = _children(clades)
    for parts in children.values():
        parts.sort(key=lambda clade: (len(clade), min(clade)))
    return _tips_in_order(children)


def _layout(clades: set[Clade], taxa: list[str]) -> list[tuple[_Node, _Node]]:
    """Pairs of parent and child, with the tips as nearly in the given order as the tree allows."""
    place = {taxon: number for number, taxon in enumerate(taxa)}
    children = _children(clades)
    for parts in children.values():
        parts.sort(key=lambda clade: (sum(map(place.__getitem__, clade)) / len(clade), min(clade)))
    rows = {taxon: row for row, taxon in enumerate(_tips_in_order(children))}
    nodes: dict[Clade, _Node] = {}
    for clade, parts in children.items():
        if parts:
            level = 1 + max(nodes[part].level for part in parts)
            nodes[clade] = _Node(clade, level, (nodes[parts[0]].row + nodes[parts[-1]].row) / 2)
        else:
            nodes[clade] = _Node(clade, 0, rows[min(clade)])
    return [(nodes[clade], nodes[part]) for clade, parts in children.items() for part in parts]


def _draw_tree(
    page: Page,
    edges: list[tuple[_Node, _Node]],
    frame: tuple[float, float, float, float],
    colours: dict[str, str],
    names: dict[str, str],
    ringed: set[Clade],
    ring: dict[str, Any],
) -> None:
    left, top, width, height = frame
    levels = max(parent.level for parent, _ in edges)

    def position(node: _Node) -> tuple[float, float]:
        return left + width * (1 - node.level / levels), top + height * (node.row + 0.5) / len(
            colours
        )

    inner, outer, outer_colours = [], [], []
    for parent, child in edges:
        start, end = position(parent), position(child)
        corner = (start[0], end[1])
        if child.level:
            inner.append([start, corner, end])
            continue
        taxon = min(child.clade)
        inner.append([start, corner])
        outer.append([corner, end])
        outer_colours.append(colours[taxon])
        if names:
            page.text(end[0] + 2.5, end[1], names[taxon], size=_NAME_SIZE)
    thick = min(2.4, height / len(colours))
    for lines, colour, thickness in [(outer, outer_colours, thick), (inner, INK, 0.6)]:
        page.figure.add_artist(
            LineCollection(lines, colors=colour, linewidths=thickness, transform=page.points)
        )
    centres = [position(child) for _, child in edges if child.clade in ringed]
    page.line([x for x, _ in centres], [y for _, y in centres], **ring)
