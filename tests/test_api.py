import io

import dendropy
import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp, softmax

import treevidence

SEQUENCES = {
    "001": "ACGTACGTAAGG",
    "NA": "ACGTACGAAAGG",
    "c c": "ACGTTCGAAAGC",
    "d": "ACCTTCGTAAGC",
}
TREES = ["((001,NA),(c_c,d));", "((001,c_c),(NA,d));", "((001,d),(NA,c_c));"]


@pytest.fixture(scope="module")
def table():
    return treevidence.estimate(SEQUENCES, TREES, ["GL", "CLIS"], replicates=2)


def test_a_row_for_each_tree_method_and_replicate(table):
    runs = [("GL", 1), ("CLIS", 1), ("CLIS", 2)]
    keys = list(zip(table["tree"], table["method"], table["replicate"], strict=True))
    assert keys == [(tree, *run) for tree in (1, 2, 3) for run in runs]
    for _, rows in table.groupby(["method", "replicate"]):
        assert rows["posterior"].tolist() == pytest.approx(softmax(rows["log_marginal"]))
    assert table["posterior_se"].notna().tolist() == (table["method"] == "CLIS").tolist()


def test_dendropy_objects_and_the_default_method_give_the_same_numbers(table):
    matrix = dendropy.DnaCharacterMatrix.from_dict(SEQUENCES)
    trees = dendropy.TreeList.get(data="".join(reversed(TREES)), schema="newick")
    expected = table.query("method == 'CLIS' and replicate == 1")["log_marginal"].tolist()
    assert treevidence.estimate(matrix, trees)["log_marginal"].tolist() == expected[::-1]


def test_a_function_of_the_user_s_is_a_method():
    def from_prior(posterior, rng):
        return logsumexp(
            posterior.log_likelihood(posterior.sample_prior(20_000, rng)), b=1 / 20_000
        )

    found = treevidence.estimate(SEQUENCES, TREES[0], ["CLIS", from_prior])
    assert found["method"].tolist() == ["CLIS", "from_prior"]
    assert np.ptp(found["log_marginal"]) < 0.1


def test_a_doubt_is_one_warning_that_points_at_the_caller():
    with pytest.warns(treevidence.TreevidenceWarning, match="CLIS") as caught:
        found = treevidence.estimate(SEQUENCES, TREES[:2], target_se=1e-9, draws=2_000)
    assert [warning.filename for warning in caught] == [__file__]
    assert all(found["warning"])


def test_splits_and_consensus_of_four_taxa_are_those_of_the_trees(table):
    splits = treevidence.split_probabilities(table).query("method == 'CLIS' and replicate == 2")
    trees = table.query("method == 'CLIS' and replicate == 2")
    in_tree_order = splits.set_index("taxa").loc[["c_c,d", "NA,d", "NA,c_c"]]
    assert in_tree_order["probability"].tolist() == pytest.approx(trees["posterior"].tolist())
    assert in_tree_order["probability_se"].tolist() == pytest.approx(trees["posterior_se"].tolist())
    support = table.query("method == 'GL'")["posterior"].iloc[0]
    assert treevidence.consensus(table, "GL") == f"(001,NA,(c_c,d){support:.4f});"


def test_a_filtered_table_is_renormalised(table):
    assert treevidence.consensus(table[table["tree"] == 3]) == "(001,(NA,c_c)1.0000,d);"


def test_tables_of_separate_calls_can_be_joined(table):
    joined = pd.concat([treevidence.estimate(SEQUENCES, tree, "GL") for tree in TREES])
    assert treevidence.consensus(joined) == treevidence.consensus(table, "GL")


def test_a_table_read_back_with_empty_fields_as_text_gives_the_same_consensus(table):
    read_back = pd.read_csv(io.StringIO(table.to_csv()), keep_default_na=False)
    assert treevidence.consensus(read_back) == treevidence.consensus(table)


def test_arguments_of_the_wrong_type_are_refused(table):
    with pytest.raises(treevidence.InputError, match="Give its column of trees"):
        treevidence.estimate(SEQUENCES, table)
    with pytest.raises(treevidence.InputError, match="unknown method 'None'"):
        treevidence.estimate(SEQUENCES, TREES, None)
    with pytest.raises(treevidence.InputError, match="has no method"):
        treevidence.consensus(table, ["CLIS"])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table[:0], "at least one row"),
        (lambda table: "results.tsv", "the table that estimate"),
        (lambda table: table.drop(columns="newick"), "lacks newick"),
        (lambda table: pd.concat([table, table]), "a tree twice"),
        (lambda table: table.assign(log_marginal=table["std_error"]), "without its log_marginal"),
        (lambda table: table.assign(newick=table["newick"].shift()), "without its newick"),
    ],
)
def test_an_unusable_table_is_refused(table, spoil, message):
    with pytest.raises(treevidence.InputError, match=message):
        treevidence.split_probabilities(spoil(table))
