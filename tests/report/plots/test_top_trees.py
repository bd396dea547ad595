import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from treevidence.report.plots.top_trees import MOST_TREES, plot_posterior
from treevidence.trees.probabilities import posterior, posterior_se


def averages(names, posterior, posterior_se=np.nan, reference=np.nan):
    columns = {"posterior": posterior, "posterior_se": posterior_se, "reference": reference}
    return pd.DataFrame({"tree": range(1, len(names) + 1), "name": names, **columns})


def test_points_intervals_and_frequencies_stand_by_their_trees():
    names = [r"$\notmath{$", "tree_2"]
    first = averages(names, [0.9, 0.1], [0.01, 0.1], [0.7, 0.3])
    figure = plot_posterior({"CLIS": first, "GL": averages(names, [0.4, 0.6])[::-1]})
    figure.savefig(io.BytesIO(), format="svg")  # which would fail on the name as mathematics
    (axes,) = figure.axes
    bars, clis, gl = axes.containers
    assert [label.get_text() for label in axes.get_yticklabels()] == [r"$\notmath{$ (1)", "2"]
    assert [bar.get_width() for bar in bars] == [0.7, 0.3]
    assert list(gl.lines[0].get_xdata()) == [0.4, 0.6]
    intervals = np.array(clis.lines[2][0].get_segments())[:, :, 0]
    margins = np.outer([0.01 / 0.09, 0.1 / 0.09], [-1.96, 1.96])
    assert intervals == pytest.approx(expit(logit([[0.9], [0.1]]) + margins))


def test_a_winner_by_noise_is_not_drawn_as_certain():
    log_marginals, errors = [0, -100, -9_000], [200, 200, 1]
    table = averages(list("abc"), posterior(log_marginals), posterior_se(log_marginals, errors))
    (points,) = plot_posterior({"NMC": table}).axes[0].containers
    intervals = np.array(points.lines[2][0].get_segments())[:, :, 0]
    assert intervals == pytest.approx(np.array([[0, 1], [0, 1], [0, 0]]))


def test_a_long_table_is_cut_and_says_so():
    (axes,) = plot_posterior({"GL": averages(["x"] * 1_000, 0.001)}).axes
    assert len(axes.get_yticks()) == MOST_TREES
    assert str(MOST_TREES) in axes.get_title("left")
    assert "1,000" in axes.get_xlabel()
