"""The marks are where the tables say."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.lines import Line2D
from report.plots.made_up_tables import made_up_tables

from treevidence.marginal.estimators.table import METHODS
from treevidence.report.plots.consensus_panels import choose_methods, plot_consensus
from treevidence.report.plots.looks import look_of
from treevidence.report.plots.method_key import methods_table
from treevidence.report.plots.panels import CLASS_LOOKS, plot_splits, plot_topologies
from treevidence.report.plots.speed import plot_speed
from treevidence.report.plots.strips import plot_accuracy, plot_variability
from treevidence.settings import Settings


@pytest.fixture
def tables():
    tables = made_up_tables({"DS4": 3}, ["ML", "GLIS", "HM", "CLIS"], replicates=2)
    # ML, then two replicates of each of the others.
    tables.accuracy["rmsd"] = [0.01, 0.002, 0.004, 0.05, 0.3, 0.001, 0.0]
    return tables


def words(artist):
    return [text.get_text() for text in artist.texts]


def points(axes, *, filled=True):
    lines = [line for line in axes.lines if line.get_linestyle() == "None"]
    return [line for line in lines if (line.get_markerfacecolor() != "white") == filled]


def test_accuracy_has_each_replicate_in_its_methods_row(tables):
    figure = plot_accuracy(tables.accuracy)
    rows = ["GLIS", "ML", "HM", "†CLIS"]
    assert [word for word in words(figure) if word in rows] == rows
    (axes,) = figure.axes
    drawn = {
        (rows[round(y)], round(10**x, 9), line.get_color())
        for line in points(axes)
        for x, y in line.get_xydata()
    }
    assert drawn == {
        (method.replace("CLIS", "†CLIS"), rmsd, look_of(method).colour)
        for method, rmsd in tables.accuracy[["method", "rmsd"]].to_numpy()
        if rmsd
    }
    (zero,) = points(axes, filled=False)
    assert list(zero.get_xdata()) == [axes.get_xlim()[0]]
    lines = {line.get_linestyle(): 10 ** line.get_xdata()[0] for line in axes.lines[-2:]}
    assert lines == pytest.approx({"-": 0.01, "--": 0.05})


def test_a_tick_says_the_value_at_its_place(tables):
    (axes,) = plot_accuracy(tables.accuracy).axes
    ticks = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert ticks == {"10⁻³": -3, "10⁻²": -2, "10⁻¹": -1}


def test_split_panels_are_ordered_and_classed_by_the_first_replicate(tables):
    figure = plot_splits(tables.splits, tables.accuracy, "DS4")
    expected = {"GLIS": "good", "ML": "acceptable", "HM": "poor", "CLIS": "good"}
    for axes, (method, kind) in zip(figure.axes, expected.items(), strict=True):
        (line,) = points(axes)
        part = tables.splits[tables.splits["method"] == method]
        assert (line.get_xydata() == part[["reference", "probability"]].to_numpy()).all()
        assert line.get_color() == CLASS_LOOKS[kind].colour
    backgrounds = [axes.get_facecolor() for axes in figure.axes]
    assert backgrounds[0] == backgrounds[2] != backgrounds[3]


def test_a_topology_whose_probability_underflows_is_shown_and_counted(tables):
    glis = tables.averages["method"] == "GLIS"
    tables.averages.loc[glis, "first_log_marginal"] = [-9000 + np.log(3), -9000, -20000]
    figure = plot_topologies(tables.averages, tables.accuracy, "DS4")
    axes = figure.axes[0]
    (shown,), (underflowed,) = points(axes), points(axes, filled=False)
    assert 10 ** shown.get_ydata() == pytest.approx([0.75, 0.25])
    assert 10 ** shown.get_xdata() == pytest.approx(tables.averages["reference"][glis][:2])
    assert list(underflowed.get_ydata()) == [axes.get_ylim()[0]]
    assert shown.get_color() == look_of("GLIS").colour
    assert "GLIS 1" in " ".join(words(figure))


def test_variability_leaves_out_deterministic_methods_and_tells_of_fewer_replicates(tables):
    tables.averages.loc[tables.averages["method"] != "HM", "replicates"] = 10
    figure = plot_variability(tables.averages)
    assert "ML" not in words(figure)
    drawn = np.concatenate([10 ** line.get_xdata() for line in points(figure.axes[0])])
    assert sorted(drawn) == pytest.approx(sorted(tables.averages["sd"].dropna()))
    assert "10 replicates; 2 for HM." in " ".join(words(figure))


def test_each_label_of_the_speed_figure_is_joined_to_its_own_point():
    table = made_up_tables({"DS2": 1, "DS5": 1}).average_accuracy
    (axes,) = plot_speed(table).axes
    kept = table[~table["method"].isin(["MAP", "BL", "PS", "MPS"])]
    assert len(axes.texts) == 34
    leaders = axes.collections[0].get_segments()
    for row, text, leader in zip(kept.itertuples(), axes.texts, leaders, strict=True):
        assert text.get_text().lstrip("†") == row.method + {"DS2": "²", "DS5": "⁵"}[row.dataset]
        start, end = axes.transAxes.transform(leader)
        assert start == pytest.approx(axes.transData.transform(np.log10([row.seconds, row.rmsd])))
        assert text.get_window_extent().padded(6).contains(*end)


def test_a_method_is_left_out_only_for_one_that_stands_for_it():
    table = made_up_tables({"frogs": 1}, ["MAP", "PS", "SS"]).average_accuracy
    assert words(plot_speed(table).axes[0]) == ["MAP¹", "SS¹"]


def consensus_figure(reference, other):
    rows = [("d", "reference", 0, reference), ("d", "ML", 3, other)]
    columns = ["dataset", "source", "robinson_foulds", "newick"]
    figure = plot_consensus(pd.DataFrame(rows, columns=columns), "d")
    lines = [artist for artist in figure.artists if isinstance(artist, Line2D)]
    rings = {line.get_marker(): line for line in lines if line.get_markerfacecolor() == "none"}
    return figure, rings


def test_only_the_splits_that_differ_are_ringed():
    figure, rings = consensus_figure("(a,b,((c,d)1,(e,f)0.6)0.9);", "(a,b,((c,e)0.7,d,f)0.8);")
    assert len(rings["s"].get_xdata()) == 2
    rows = {text.get_text(): text.get_position()[1] for text in figure.texts}  # of the last tree
    assert list(rings["o"].get_ydata()) == pytest.approx([(rows["c"] + rows["e"]) / 2])
    assert "ML: Robinson-Foulds distance 3" in words(figure)


def test_another_rooting_is_no_difference_and_a_taxon_keeps_its_own_colour():
    figure, rings = consensus_figure("(a,A,(('c d',d_e),(1,2)));", "((2,1),('c d',d_e),(A,a));")
    assert [len(ring.get_xdata()) for ring in rings.values()] == [0, 0]
    names = [word for word in words(figure) if len(word) <= 3]
    assert sorted(names) == sorted(2 * ["a", "A", "c d", "d_e", "1", "2"])
    branches = [a for a in figure.artists if not isinstance(a, Line2D)][::2]
    colours = [tuple(colour) for tips in branches for colour in tips.get_colors()]
    assert len(set(colours)) == len(set(zip(names, colours, strict=True))) == 6


def test_other_methods_stand_in_for_the_papers_consensus_trees():
    assert choose_methods(pd.Series(0, index=list(METHODS))) == ["GLIS", "ML", "NMC"]
    assert choose_methods(pd.Series({"GL": 2, "ML": 4, "HM": 9, "CL": 0})) == ["ML", "HM", "CL"]
    assert choose_methods(pd.Series({"mine": 2})) == ["mine"]


def test_every_figure_names_the_model_if_the_tables_record_it(tables):
    def notes():
        figures = [
            plot_accuracy(tables.accuracy),
            plot_variability(tables.averages),
            plot_speed(tables.average_accuracy),
            plot_splits(tables.splits, tables.accuracy, "DS4"),
            plot_topologies(tables.averages, tables.accuracy, "DS4"),
            plot_consensus(tables.consensus, "DS4"),
        ]
        return [" ".join(words(figure)) for figure in figures]

    assert not any("Model" in text for text in notes())
    for table in vars(tables).values():
        table["model"] = "GTR+G"
    assert all("Model: GTR+G." in text for text in notes())


def test_datasets_with_different_models_are_each_named():
    table = made_up_tables({"frogs": 1, "toads": 1}, ["ML"]).accuracy
    table["model"] = table["dataset"].map({"frogs": "JC", "toads": "HKY,GTR"})
    assert "Models: JC for frogs; HKY,GTR for toads." in " ".join(words(plot_accuracy(table)))


def test_a_figure_says_why_it_is_empty(tables):
    tables.averages["sd"] = np.nan
    assert "two or more replicates" in words(plot_variability(tables.averages))[-1]
    assert "no splits" in words(plot_splits(tables.splits[:0], tables.accuracy, "DS4"))[-1]
    tables.accuracy["rmsd"] = np.nan
    assert "no reference" in words(plot_accuracy(tables.accuracy))[-1]


def test_table_1_has_the_papers_chains():
    table = methods_table(dict.fromkeys(METHODS, Settings())).query("in_paper == 'yes'")
    assert table.groupby("chains")["method"].agg(set).to_dict() == {
        "0": {"ELBO", "GLIS", "VBIS", "BL", "GL", "LL", "MAP", "ML", "NMC"},
        "1": {"BS", "CPO", "HM", "SHM", "PPD"},
        "50": {"PS", "MPS", "SS", "GSS"},
        "many short": {"NS"},
    }
    assert set(table.query("importance_sampling == 'yes'")["method"]) == {"GLIS", "VBIS", "NMC"}


def test_table_1_follows_the_run():
    table = methods_table({"mine": Settings(), "GSS": Settings(rungs=8), "SS": Settings()})
    assert table[["method", "chains"]].to_numpy().tolist() == [
        ["SS", "50"],
        ["GSS", "8"],
        ["mine", "unknown"],
    ]
