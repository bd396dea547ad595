import numpy as np
import pytest

from treevidence.errors import InputError
from treevidence.report.tables.estimates import Results
from treevidence.report.tables.result_table import result_table
from treevidence.trees.input_tree import Tree
from treevidence.trees.topology import Topology

TAXA = ["a", "b", "c", "d, e"]
TREES = [
    Tree(1, "first", Topology.from_edges([(0, 4), (1, 4), (2, 5), (3, 5), (4, 5)]), 0.1),
    Tree(7, "second", Topology.from_edges([(0, 4), (2, 4), (1, 5), (3, 5), (4, 5)]), 0.3),
]


def results_of(estimates, trees=TREES):
    """Each method and replicate maps to the two trees' marginal likelihoods, and their error."""
    rows = [
        (tree.position, method, replicate, np.log(values[i]) - 900, error, np.nan, np.nan, 1.0, "")
        for i, tree in enumerate(trees)
        for (method, replicate), (values, error) in estimates.items()
    ]
    return Results(result_table(rows, trees, TAXA), {t.position: t.topology for t in trees}, TAXA)


def test_posteriors_are_normalised_within_method_and_replicate():
    estimates = {("A", 1): ((1, 3), 0.1), ("A", 2): ((4, 1), 0.1), ("B", 1): ((1, 1), np.nan)}
    table = results_of(estimates).table
    assert table["posterior"].tolist() == pytest.approx([0.25, 0.8, 0.5, 0.75, 0.2, 0.5])
    assert table["posterior_se"].isna().tolist() == [False, False, True] * 2
    assert table["reference"].tolist() == pytest.approx([0.25] * 3 + [0.75] * 3)
    assert table["newick"].unique().tolist() == ["(a,b,(c,'d, e'));", "(a,(b,'d, e'),c);"]


def test_trees_without_weights_have_no_reference():
    results = results_of({("A", 1): ((1, 3), 0.1)}, [t._replace(reference=None) for t in TREES])
    assert results.table["reference"].isna().all()
    assert results.split_table()["reference"].isna().all()


def test_split_table():
    splits = results_of({("A", 1): ((1, 3), 0.1), ("B", 1): ((4, 1), np.nan)}).split_table()
    assert splits["taxa"].tolist() == ["b,'d, e'", "c,'d, e'", "c,'d, e'", "b,'d, e'"]
    assert splits["probability"].tolist() == pytest.approx([0.75, 0.25, 0.8, 0.2])
    assert splits["reference"].tolist() == pytest.approx([0.75, 0.25, 0.25, 0.75])
    expected = [0.75 * 0.25 * np.hypot(0.1, 0.1)] * 2 + [np.nan] * 2
    assert splits["probability_se"].tolist() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("error", "expected"), [(0.2, [0.2 / np.sqrt(2)] * 2), (np.nan, np.log([2, 1]))]
)
def test_replicates_are_averaged_in_log_space(error, expected):
    means = results_of({("A", 1): ((1, 2), error), ("A", 2): ((1, 8), error)}).averages()
    assert means["tree"].tolist() == [7, 1]
    assert means["posterior"].tolist() == pytest.approx([0.8, 0.2])
    assert means["std_error"].tolist() == pytest.approx(expected)


def test_the_consensus_is_that_of_clis_unless_another_is_named():
    results = results_of({("ML", 1): ((9, 1), np.nan), ("CLIS", 1): ((1, 3), 0.1)})
    assert results.consensus() == "(a,(b,'d, e')0.7500,c);"
    assert results.consensus("ml") == "(a,b,(c,'d, e')0.9000);"
    with pytest.raises(InputError, match="no method 'GL'; it has ML, CLIS"):
        results.consensus("GL")
