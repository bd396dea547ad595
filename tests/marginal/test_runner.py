import numpy as np
import pandas as pd
import pytest
from running import run, simulated

from treevidence.errors import EstimationError
from treevidence.marginal.estimators.table import METHODS, resolve_methods
from treevidence.marginal.runner import Row, describe_warnings, estimate_rows, summarise_family
from treevidence.models.simulate import random_topology
from treevidence.settings import Settings
from treevidence.trees.input_tree import Tree

ALIGNMENT, _ = simulated(6, 60)
TREES = [Tree(i, "", random_topology(6, np.random.default_rng(i))) for i in (1, 2, 3)]
SMALL = {"draws": 500, "chain_draws": 100, "rungs": 5, "live_points": 10}


def numbers(table):
    return table.drop(columns="seconds").set_index(["tree", "method", "replicate"]).sort_index()


@pytest.fixture(scope="module")
def everything():
    return run(ALIGNMENT, TREES, "all", 2, **SMALL)


def test_deterministic_methods_run_once_and_the_others_differ_by_replicate(everything):
    for method, rows in everything.groupby("method"):
        expected = 1 if METHODS[method].deterministic else 2
        assert (
            rows.groupby("tree").log_marginal.agg(["size", "nunique"]).eq(expected).all(axis=None)
        )
    assert (everything.seconds > 0).all()


def test_numbers_depend_on_neither_threads_nor_order(everything):
    other = run(ALIGNMENT, TREES[::-1], list(METHODS)[::-1], 2, threads=3, **SMALL)
    pd.testing.assert_frame_equal(numbers(other), numbers(everything), check_exact=True)


@pytest.mark.parametrize("method", METHODS)
def test_numbers_depend_on_the_seed_and_on_nothing_else_that_runs(everything, method):
    alone = numbers(run(ALIGNMENT, TREES[1:2], method, **SMALL))
    pd.testing.assert_frame_equal(alone, numbers(everything).loc[alone.index], check_exact=True)
    reseeded = run(ALIGNMENT, TREES[1:2], method, seed=2, **SMALL)
    assert (reseeded.log_marginal[0] == alone.log_marginal.iloc[0]) == METHODS[method].deterministic


def test_stored_summaries_stand_in_for_their_chain_and_carry_its_time(everything):
    settings = Settings(**SMALL)
    summaries = summarise_family(ALIGNMENT, TREES, "ladder", settings)
    for summary in summaries.values():
        summary["seconds"] = np.array(1000.0)
    rows = estimate_rows(ALIGNMENT, TREES, resolve_methods("SS,MPS"), settings, summaries=summaries)
    found = numbers(pd.DataFrame(rows))
    pd.testing.assert_frame_equal(found, numbers(everything).loc[found.index], check_exact=True)
    assert all(row.seconds >= 1000 for row in rows)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (np.nan, "its estimate is nan"),
        (None, "it returned None"),
        ((1, -2), "its standard error is -2"),
        ("raise", "it raised KeyError"),
    ],
)
def test_a_failure_names_its_method_and_tree(result, message):
    def mine(posterior, rng):
        return {}[result] if result == "raise" else result

    with pytest.raises(EstimationError, match=f"mine failed on tree 2: {message}"):
        run(ALIGNMENT, TREES[1:], mine, threads=2)


def test_warnings_are_gathered_by_method_and_kind():
    rows = [Row(tree, "CLIS", 1, 0, 0, 0, 0, 0, "unreliable weights") for tree in range(1, 12)]
    rows += [Row(4, "CLIS", 2, 0, 0, 0, 0, 0, "unreliable weights; several modes")]
    weights, modes = describe_warnings(rows)
    assert "trees 1, 2, 3, 4, 5, 6, 7, 8 and 3 more" in weights
    assert "Use GSS" in weights
    assert modes.startswith("CLIS: several modes for tree 4.")


def test_advice_on_ignored_correlations_suits_the_method():
    rows = [Row(1, method, 1, 0, 0, 0, 0, 0, "correlations ignored") for method in ("GL", "CL")]
    gl, cl = describe_warnings(rows)
    assert gl.endswith("Use CL or CLIS.")
    assert "2,000 parameters" in cl
