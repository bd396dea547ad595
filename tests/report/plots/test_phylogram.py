"""The drawn tree is to scale, and its text covers nothing."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.text import Text
from report.infer.made_up_draws import AWKWARD, made_up_consensus, species

from treevidence.report.plots.lettering import Labels
from treevidence.report.plots.names import latin_and_rest
from treevidence.report.plots.page import styled
from treevidence.report.plots.phylogram import plot_phylogram

pytestmark = pytest.mark.filterwarnings("error")

TAXA = {
    "5": species(5),
    "50": species(50),
    "300": species(300),
    "awkward": [*AWKWARD, "long " * 200],
}


@pytest.fixture(scope="module", params=TAXA)
def drawn(request):
    tree = made_up_consensus(TAXA[request.param], count=11).rooted_at_midpoint()
    return tree, plot_phylogram(
        tree, "substitutions per site", "Rooted somewhere.", "Not converged."
    )


def lines_of(figure):
    lines = next(artist for artist in figure.artists if isinstance(artist, LineCollection))
    return np.array([lines.get_transform().transform(line) for line in lines.get_segments()])


@styled
def texts_of(figure):
    """As matplotlib's own, which it measures independently."""
    (labels,) = (artist for artist in figure.artists if isinstance(artist, Labels))
    shared = {"figure": figure, "transform": labels.get_transform()}
    return [Text(*x.start, x.text, font=x.lettering.font, **shared) for x in labels.labels]


@styled
def ink_of(text):
    """From the baseline to the top of a capital, which leaves out the line's spacing."""
    box = text.get_window_extent()
    baseline = text.get_transform().transform(text.get_position())[1]
    return box.x0, baseline, box.x1, baseline + 0.73 * text.get_fontsize() * text.figure.dpi / 72


def test_no_text_is_tiny_or_covers_a_branch_or_other_text_or_leaves_the_figure(drawn):
    _, figure = drawn
    texts = np.array([ink_of(text) for text in texts_of(figure)])
    lines = lines_of(figure)
    everything = np.vstack([texts, np.hstack([lines.min(axis=1), lines.max(axis=1)])])
    low, high = texts[:, None, :2], texts[:, None, 2:]
    overlaps = ((everything[:, :2] < high - 0.5) & (everything[:, 2:] > low + 0.5)).all(axis=2)
    assert (overlaps.sum(axis=1) == 1).all()
    assert (texts[:, :2] > 0).all()
    assert (texts[:, 2:] < figure.bbox.max).all()
    assert min(text.get_fontsize() for text in texts_of(figure)) >= 5


def test_the_scale_bar_measures_the_branches(drawn):
    tree, figure = drawn
    (caption,) = (t.get_text() for t in texts_of(figure) if t.get_text().endswith("per site"))
    _, *branches, bar = (x1 - x0 for (x0, y0), (x1, y1) in lines_of(figure) if y0 == y1)
    measured = np.sort(branches) / bar * float(caption.split()[0])
    assert measured == pytest.approx(sorted(b.length.mean for b in tree.branches.values()))


def test_every_name_and_doubtful_support_is_written(drawn):
    tree, figure = drawn
    written = [text.get_text() for text in texts_of(figure)]
    parts = {part for pair in latin_and_rest(tree.taxa) for part in pair if 0 < len(part) < 100}
    assert len(parts) >= len(tree.taxa) - 1
    assert parts <= set(written)
    doubtful = [b.probability for b in tree.branches.values() if (b.probability or 1) < 1]
    shown = [text for text in written if len(text) == 4 and text.startswith("0.")]
    assert sorted(shown) == sorted(f"{support:.2f}" for support in doubtful)
    assert "Not converged." in written


def test_species_are_set_in_italics_and_codes_are_left_alone():
    names = ["Homo_sapiens", "Pan", "M_mulatta", "Vila_sp._RB2", "Mus_musculus_strain_B6", "X_12"]
    assert latin_and_rest(names) == [
        ("Homo sapiens", ""),
        ("Pan", ""),
        ("M mulatta", ""),
        ("Vila", " sp. RB2"),
        ("Mus musculus", " strain B6"),
        ("", "X_12"),
    ]
    codes = ["EPI_ISL_1", "Patient_7", "Homo_sapiens"]
    assert latin_and_rest(codes) == [("", code) for code in codes]
