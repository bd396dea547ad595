"""Where to write a tree's supports, so that none covers a branch, a name or another support.

Positions are in points, from the top left.
"""

from collections.abc import Iterator, Sequence

import numpy as np

Point = tuple[float, float]
Segment = tuple[Point, Point]
Box = tuple[float, float, float, float]  # left, top, right, bottom

_CLEARANCE = 0.7
_APART = 2.5
_GAP = 1.5
_STEP = 2.0


def place_supports(
    nodes: Sequence[Point], size: tuple[float, float], taken: Sequence[Box]
) -> tuple[list[Point], list[Segment]]:
    """Return each label's centre, and lines to their nodes from those that had to move away."""
    half = np.array(size) / 2
    boxes = np.array(taken)
    centres: dict[int, Point] = {}
    leaders = []
    # A node on the right has fewer places to choose from, since the names are near.
    for number in sorted(range(len(nodes)), key=lambda number: -nodes[number][0]):
        x, y = node = nodes[number]
        reach = 3 * size[1] + _APART
        near = boxes[(boxes[:, 1] < y + reach) & (boxes[:, 3] > y - reach)]
        options = np.array(list(_options(node, *half)))
        # A label that has moved away must not seem to sit on another node's branch.
        is_away = options[:, 0] + half[0] < x - _GAP - 1.5 * _STEP
        margins = half + np.where(is_away[:, None] & [False, True], _APART, _CLEARANCE)
        low, high = (options - margins)[:, None], (options + margins)[:, None]
        clashes = ((near[:, :2] < high) & (near[:, 2:] > low)).all(axis=2).sum(axis=1)
        centre = options[best := clashes.argmin()]
        centres[number] = centre[0], centre[1]
        boxes = np.vstack([boxes, [*centre - half, *centre + half]])
        if is_away[best]:
            leaders.append(((centre[0] + half[0] + _CLEARANCE, centre[1]), node))
    return [centres[number] for number in range(len(nodes))], leaders


def _options(node: Point, half_width: float, half_height: float) -> Iterator[Point]:
    """Above the branch, below it, inside the fork, and then further and further to the left."""
    x, y = node
    beside, rise = half_width + _GAP, half_height + _GAP
    yield from [(x - beside, y - rise), (x - beside, y + rise), (x + beside + 0.5, y)]
    for centre in np.arange(x - beside - _STEP, half_width, -_STEP).tolist():
        yield from ((centre, y + rises * rise) for rises in (-1, 1, 0, -2, 2))
