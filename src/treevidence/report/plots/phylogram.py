"""A rooted consensus drawn to scale, with its supports and a scale bar.

It is as tall as its taxa need, so that the type keeps its size however many they are.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from treevidence.report.plots.lettering import Label, Labels, Lettering
from treevidence.report.plots.names import latin_and_rest
from treevidence.report.plots.page import INK, MARGIN, WIDTH, styled
from treevidence.report.plots.supports import Point, Segment, place_supports
from treevidence.trees.consensus import Consensus

ALARM = "#B3261E"
_CERTAIN = 0.995  # and above, which would be printed as 1.00
_MOST_TAXA_WITHOUT_DOTS = 30
_NARROW_WIDTH = 340.0  # 120 mm
_LEAST_DEPTH = 220.0  # for the branches; long names widen the figure
_LONGEST_NAME = 600.0
_TALLEST = 14_000.0  # PDF readers stop at 200 inches
_NOTE_SIZE = 6.5
_NOTE_HEIGHT = 9.0
_NAME_GAP = 3.0


class _Sizes(NamedTuple):
    row: float
    name: float
    support: float
    line: float


@styled
def plot_phylogram(tree: Consensus, unit: str, remarks: str, alarm: str = "") -> Figure:
    """`unit` is the scale bar's. `remarks` end the note below the tree, and `alarm` is above it."""
    sizes = _sizes(len(tree.taxa))
    latin, plain = Lettering(sizes.name, italic=True), Lettering(sizes.name, tree.taxa)
    labels = [
        (latin.fitted(species, _LONGEST_NAME), plain.fitted(rest, _LONGEST_NAME))
        for species, rest in latin_and_rest(tree.taxa)
    ]
    room = {
        1 << tip: _NAME_GAP + latin.width(species) + plain.width(rest)
        for tip, (species, rest) in enumerate(labels)
    }
    needed = max(room.values()) + _LEAST_DEPTH
    width = _NARROW_WIDTH if len(labels) <= 20 and needed <= _NARROW_WIDTH else max(WIDTH, needed)
    small, bold = Lettering(_NOTE_SIZE, [remarks]), Lettering(8, bold=True)
    figures = Lettering(sizes.support)
    support_size = figures.width("0.00"), 0.8 * sizes.support

    alarms = bold.wrapped(alarm, width - 2 * MARGIN)
    top, left = MARGIN + 11 * len(alarms) + 4, MARGIN + support_size[0] + 4
    places, scale = _places(tree, room, (left, top), width - MARGIN, sizes.row)
    segments = _segments(tree, places)
    supports = {
        clade: branch.probability
        for clade, branch in tree.branches.items()
        if branch.probability is not None
    }
    dotted = len(labels) > _MOST_TAXA_WITHOUT_DOTS
    dots = [places[clade] for clade, support in supports.items() if dotted and support >= _CERTAIN]
    written = [c for c, support in supports.items() if not dotted or support < _CERTAIN]
    taken = [(*start, *end) for start, end in segments]
    taken += [(x - 1, y - 1, x + 1, y + 1) for x, y in dots]
    for tip, extent in room.items():
        x, y = places[tip]
        taken.append((x, y - sizes.name / 2, x + extent, y + sizes.name / 2))
    centres, leaders = place_supports([places[clade] for clade in written], support_size, taken)

    bar_top = top + len(labels) * sizes.row + 10
    key = "Numbers are posterior probabilities" + ("; a dot is 1.00." if dots else ".")
    note = f"Majority-rule consensus with mean branch lengths. {key if supports else ''} {remarks}"
    notes = small.wrapped(note, width - 2 * MARGIN)
    height = bar_top + 12 + len(notes) * _NOTE_HEIGHT + MARGIN
    figure = Figure(figsize=(width / 72, height / 72))
    FigureCanvasAgg(figure)
    points = Affine2D().scale(1 / width, -1 / height).translate(0, 1) + figure.transFigure

    texts: list[Label] = []

    def write(x: float, y: float, text: str, lettering: Lettering, colour: str = "black") -> None:
        if text:
            texts.append(Label(text, (x, y + 0.36 * lettering.size), lettering, colour))

    def draw(lines: Sequence[Segment], colour: str, thickness: float) -> None:
        collection = LineCollection(lines, colors=colour, linewidths=thickness, transform=points)
        collection.set(capstyle="projecting", snap=False)
        figure.add_artist(collection)

    bar = _round_length((width - left) / 5 / scale)
    draw([*segments, ((left, bar_top), (left + bar * scale, bar_top))], "black", sizes.line)
    draw(leaders, "#777777", 0.35)
    if dots:
        across, down = zip(*dots, strict=True)
        marks = Line2D(across, down, transform=points, color="black", linestyle="")
        marks.set(marker="o", markersize=0.36 * sizes.row)
        figure.add_artist(marks)
    for tip, (species, rest) in enumerate(labels):
        x, y = places[1 << tip]
        write(x + _NAME_GAP, y, species, latin)
        write(x + _NAME_GAP + latin.width(species), y, rest, plain)
    for clade, (x, y) in zip(written, centres, strict=True):
        write(x - support_size[0] / 2, y, f"{supports[clade]:.2f}", figures, INK)
    length = np.format_float_positional(bar, precision=1, fractional=False, trim="-")
    write(left + bar * scale + 5, bar_top, f"{length} {unit}", small)
    for number, line in enumerate(alarms):
        write(MARGIN, MARGIN + 11 * number + 4, line, bold, ALARM)
    for number, line in enumerate(notes):
        write(MARGIN, bar_top + 16 + number * _NOTE_HEIGHT, line, small, INK)
    figure.add_artist(Labels(texts, points))
    return figure


def _sizes(tips: int) -> _Sizes:
    row = float(np.interp(tips, [8, 30, 60, 150], [19, 13, 10.5, 8.5]))
    row = min(row, _TALLEST / tips)
    return _Sizes(row, min(9, 0.76 * row), min(7, 0.62 * row), min(0.9, 0.07 * row))


def _places(
    tree: Consensus, room: dict[int, float], corner: Point, right: float, row: float
) -> tuple[dict[int, Point], float]:
    """Each node's place, and the largest scale at which every name ends before `right`."""
    depths, first_rows = {tree.root: 0.0}, {tree.root: 0}
    for clade, children in reversed(tree.children.items()):
        first = first_rows[clade]
        for child in reversed(children):  # the largest on top, and so an outgroup at the foot
            depths[child] = depths[clade] + tree.branches[child].length.mean
            first_rows[child] = first
            first += child.bit_count()
    left, top = corner
    scale = min((right - left - room[tip]) / max(depths[tip], 1e-12) for tip in room)
    heights = {tip: top + (first_rows[tip] + 0.5) * row for tip in room}
    for clade, children in tree.children.items():
        heights[clade] = (heights[children[0]] + heights[children[-1]]) / 2
    return {clade: (left + scale * depths[clade], heights[clade]) for clade in depths}, scale


def _segments(tree: Consensus, places: dict[int, Point]) -> list[Segment]:
    """Each runs rightward or downward."""
    x, y = places[tree.root]
    segments = [((x - 4, y), (x, y))]
    for clade, children in tree.children.items():
        x = places[clade][0]
        segments.append(((x, places[children[-1]][1]), (x, places[children[0]][1])))
        segments += [((x, places[child][1]), places[child]) for child in children]
    return segments


def _round_length(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is not above `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * max(step for step in (1, 2, 5) if step == 1 or step * power <= most)
