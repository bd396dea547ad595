from itertools import combinations

import numpy as np
import pytest
from matplotlib.transforms import Bbox

from treevidence.report.plots.labels import place_labels

AREA = (470.0, 430.0)
LINE = np.array([[0, 200, 470, 201.0]])


@pytest.mark.parametrize(
    "points",
    [np.random.default_rng(1).normal(210, 30, (85, 2)), np.zeros((20, 2))],
    ids=["one crowd", "one corner"],
)
def test_labels_cover_nothing_and_stay_inside(points):
    sizes = np.tile([24.0, 9.0], (len(points), 1))
    placed = place_labels(points, sizes, AREA, LINE)
    assert placed[:, 2:] - placed[:, :2] == pytest.approx(sizes)
    assert (placed[:, :2] >= 0).all()
    assert (placed[:, 2:] <= AREA).all()
    boxes = [Bbox.from_extents(*box) for box in (*placed, *LINE)]
    assert not any(one.fully_overlaps(other) for one, other in combinations(boxes, 2))
    assert not any(box.padded(2).count_contains(points) for box in boxes[:-1])


def test_a_label_with_room_stays_by_its_point_and_always_in_the_same_place():
    points = np.array([[50.0, 50], [200, 300], [400, 100]])
    sizes = np.tile([24.0, 9.0], (3, 1))
    placed = place_labels(points, sizes, AREA, LINE)
    for point, box in zip(points, placed, strict=True):
        assert Bbox.from_extents(*box).padded(6).contains(*point)
    assert (placed == place_labels(points, sizes, AREA, LINE)).all()


def test_lack_of_room_is_reported():
    points, sizes = np.full((9, 2), 15.0), np.tile([24.0, 9.0], (9, 1))
    assert place_labels(points, sizes, (30, 30), LINE) is None
