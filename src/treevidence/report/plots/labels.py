"""Places for the labels of a scatter plot, such that none covers another or a point.

Labels are placed one by one, the most crowded first, each at the free place of least cost: its
distance from its point, plus a price for each label that its leader line crosses and each leader
line that it covers. Then each is lifted and placed again, with all the others in place. Nothing
is random. Lengths are in points, and a box is (left, bottom, right, top).
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_POINT_RADIUS = 3.5
_STEP = 2.0
_CHUNK = 1500
_CROSSING_COST = 30.0
_OFF_CENTRE_COST = 0.15
_PASSES = 3


def place_labels(
    points: Array, sizes: Array, area: tuple[float, float], obstacles: Array
) -> Array | None:
    """Give each label's box within the area, clear of the obstacles; None if there is no room."""
    fixed = np.vstack([np.hstack([points - _POINT_RADIUS, points + _POINT_RADIUS]), obstacles])
    reach = np.arange(0, max(area), _STEP)
    reach = np.concatenate([-reach[:0:-1], reach])
    offsets = np.stack(np.meshgrid(reach, reach), axis=-1).reshape(-1, 2)
    offsets = offsets[np.argsort(np.hypot(*offsets.T), kind="stable")]
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    crowded_first = np.argsort(-np.exp(-distances / 20).sum(axis=1), kind="stable")
    boxes = np.zeros((len(points), 4))
    placed = np.zeros(len(points), dtype=bool)
    for label in np.tile(crowded_first, _PASSES):
        placed[label] = False
        box = _cheapest(
            points[label], sizes[label], offsets, area, fixed, points[placed], boxes[placed]
        )
        if box is None:
            return None
        boxes[label], placed[label] = box, True
    return boxes


def leader_ends(points: Array, boxes: Array) -> Array:
    """The spot of each box that is nearest to its point."""
    return np.clip(points, boxes[..., :2], boxes[..., 2:])


def _cheapest(
    point: Array,
    size: Array,
    offsets: Array,
    area: tuple[float, float],
    fixed: Array,
    other_points: Array,
    other_boxes: Array,
) -> Array | None:
    best, least = None, np.inf
    taken = np.vstack([fixed, other_boxes])
    other_ends = leader_ends(other_points, other_boxes)
    for start in range(0, len(offsets), _CHUNK):
        chunk = offsets[start : start + _CHUNK]
        if np.hypot(*chunk[0]) - np.hypot(*size) / 2 > least:
            break
        boxes = np.hstack([point + chunk - size / 2, point + chunk + size / 2])
        boxes = boxes[(boxes[:, :2] >= 0).all(axis=1) & (boxes[:, 2:] <= area).all(axis=1)]
        boxes = boxes[~_overlap(boxes[:, None], taken).any(axis=1)]
        if not len(boxes):
            continue
        ends = leader_ends(point, boxes)
        crossings = _crosses(point, ends[:, None], other_boxes).sum(axis=1)
        crossings += _crosses(other_points, other_ends, boxes[:, None]).sum(axis=1)
        off_centre = np.abs((boxes[:, 1] + boxes[:, 3]) / 2 - point[1])
        costs = (
            np.hypot(*(ends - point).T) + _CROSSING_COST * crossings + _OFF_CENTRE_COST * off_centre
        )
        if costs.min() < least:
            best, least = boxes[costs.argmin()], costs.min()
    return best


def _overlap(first: Array, second: Array) -> NDArray[np.bool_]:
    return (
        (first[..., 0] < second[..., 2])
        & (second[..., 0] < first[..., 2])
        & (first[..., 1] < second[..., 3])
        & (second[..., 1] < first[..., 3])
    )


def _crosses(start: Array, end: Array, boxes: Array) -> NDArray[np.bool_]:
    """Whether a segment is ever within both the horizontal and the vertical span of a box."""
    direction = np.where(end == start, 1e-9, end - start)
    low, high = (boxes[..., :2] - start) / direction, (boxes[..., 2:] - start) / direction
    enters, leaves = np.minimum(low, high), np.maximum(low, high)
    last_in = np.maximum(np.maximum(enters[..., 0], enters[..., 1]), 0)
    return last_in < np.minimum(np.minimum(leaves[..., 0], leaves[..., 1]), 1)
