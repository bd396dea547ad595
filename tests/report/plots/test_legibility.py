"""No text covers other text or leaves the page, whatever was run and whatever it is called."""

from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text
from report.plots.made_up_tables import made_up_tables

from treevidence.report.plots.consensus_panels import plot_consensus
from treevidence.report.plots.looks import LOOKS
from treevidence.report.plots.method_key import methods_table, plot_methods
from treevidence.report.plots.panels import CLASS_LOOKS, plot_splits, plot_topologies
from treevidence.report.plots.speed import plot_speed
from treevidence.report.plots.strips import plot_accuracy, plot_variability
from treevidence.settings import Settings
from treevidence.study.claims.measures import PAPER_TREES

pytestmark = pytest.mark.filterwarnings("error")

BAD_MATHS = r"$\frac{a$_b"
FIGURES = {
    "rmsd": lambda t, _: plot_accuracy(t.accuracy),
    "kl": lambda t, _: plot_accuracy(t.accuracy, "kl"),
    "variability": lambda t, _: plot_variability(t.averages),
    "time_rmsd": lambda t, _: plot_speed(t.average_accuracy),
    "time_kl": lambda t, _: plot_speed(t.average_accuracy, "kl"),
    "splits": lambda t, dataset: plot_splits(t.splits, t.accuracy, dataset),
    "topologies": lambda t, dataset: plot_topologies(t.averages, t.accuracy, dataset),
    "consensus": lambda t, dataset: plot_consensus(t.consensus, dataset),
    "methods": lambda t, _: plot_methods(
        methods_table(dict.fromkeys(t.accuracy["method"], Settings()))
    ),
}


def paper():
    return made_up_tables(PAPER_TREES, replicates=10, taxa=50)


def one_exact_estimate():
    tables = made_up_tables({"NA": 1}, ["MAP"], replicates=1, taxa=6)
    for table in (tables.accuracy, tables.average_accuracy):
        table[["rmsd", "kl", "seconds"]] = 0.0
    return tables


def awkward_names():
    datasets = [*(f"{'a_very_long_name_' * 5}{number}" for number in range(6)), BAD_MATHS]
    tables = made_up_tables(dict.fromkeys(datasets, 4), ["GLIS", "CL", BAD_MATHS, "_" + "W" * 29])
    tables.consensus["newick"] = tables.consensus["newick"].str.replace(
        "Genus_species_03", f"'{BAD_MATHS} {'long ' * 30}'"
    )
    tables.accuracy.loc[:3, ["rmsd", "kl"]] = [[0, 0], [1e-17, np.inf], [1e-7, 9e3], [0.9, 1e-7]]
    tables.averages.loc[tables.averages["tree"] == 4, ["reference", "sd"]] = 0.0
    return tables


@pytest.fixture(scope="module", params=[paper, one_exact_estimate, awkward_names])
def tables(request):
    return request.param()


def drawn_texts(figure, monkeypatch):
    """Each piece of text that matplotlib really draws, and its box."""
    drawn = []
    draw = Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            drawn.append((text.get_text(), text.get_window_extent(renderer)))
        draw(text, renderer)

    monkeypatch.setattr(Text, "draw", record)
    figure.canvas.draw()
    return drawn


@pytest.mark.parametrize("name", FIGURES)
def test_text_neither_overlaps_nor_leaves_the_page(name, tables, monkeypatch):
    figure = FIGURES[name](tables, tables.accuracy["dataset"].iloc[-1])
    texts = drawn_texts(figure, monkeypatch)
    assert len(texts) >= 2
    page = figure.bbox
    assert [t for t, box in texts if not (page.contains(*box.p0) and page.contains(*box.p1))] == []
    assert [(a, b) for (a, one), (b, other) in combinations(texts, 2) if one.overlaps(other)] == []


def test_the_callers_style_is_neither_used_nor_changed():
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        figure = plot_accuracy(awkward_names().accuracy)
        assert matplotlib.rcParams["font.size"] == 30
    assert BAD_MATHS in [text.get_text() for text in figure.texts]
    assert not any(t.get_usetex() or t.get_parse_math() or t.get_size() > 9 for t in figure.texts)


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "normal": np.eye(3),
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(colour, vision):
    rgb = np.array(matplotlib.colors.to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = TO_XYZ @ np.clip(VISION[vision] @ linear, 0, 1) / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION)
@pytest.mark.parametrize("looks", [LOOKS, list(CLASS_LOOKS.values())], ids=["methods", "classes"])
def test_colours_stay_apart_for_colour_blind_readers(looks, vision):
    for one, other in combinations(looks, 2):
        assert one.marker != other.marker
        assert np.linalg.norm(cielab(one.colour, vision) - cielab(other.colour, vision)) > 12
