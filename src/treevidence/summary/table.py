"""The result table: a row for each tree, method and replicate."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from treevidence.io.newick_writer import to_newick
from treevidence.model.tree import Tree
from treevidence.summary.posterior import posterior, posterior_se

ROW_COLUMNS = (
    *("tree", "method", "replicate", "log_marginal", "std_error"),
    *("ess", "pareto_k", "seconds", "warning"),
)
RESULT_COLUMNS = (
    *("tree", "name", "method", "replicate", "log_marginal", "std_error", "posterior"),
    *("posterior_se", "reference", "ess", "pareto_k", "seconds", "warning", "newick"),
)


def result_table(
    rows: Iterable[Sequence[Any]] | pd.DataFrame, trees: Sequence[Tree], taxa: Sequence[str]
) -> pd.DataFrame:
    """Complete the runner's rows, or a frame of them, keeping their order.

    Posteriors are normalised within each method and replicate, the reference over `trees`.
    """
    if not isinstance(rows, pd.DataFrame):
        rows = pd.DataFrame(list(rows), columns=list(ROW_COLUMNS))
    table = rows[list(ROW_COLUMNS)].merge(tree_table(trees, taxa), on="tree", how="left")
    return with_posteriors(table)[list(RESULT_COLUMNS)]


def tree_table(trees: Sequence[Tree], taxa: Sequence[str]) -> pd.DataFrame:
    """The columns tree, name, reference and newick."""
    return pd.DataFrame(
        {
            "tree": [tree.position for tree in trees],
            "name": [tree.name for tree in trees],
            "reference": reference_probabilities(trees),
            "newick": [to_newick(tree.topology, taxa) for tree in trees],
        }
    )


def reference_probabilities(trees: Sequence[Tree]) -> NDArray[np.float64]:
    """The input's weights, renormalised over these trees; nan where it gave none."""
    weights = np.array([tree.reference for tree in trees], dtype=float)
    total = weights.sum()
    return weights / total if total > 0 else np.full(len(trees), np.nan)


def with_posteriors(table: pd.DataFrame) -> pd.DataFrame:
    """Set posterior and posterior_se from log_marginal and std_error."""
    log_marginals = table["log_marginal"].to_numpy(float)
    std_errors = table["std_error"].to_numpy(float)
    probabilities, errors = np.empty((2, len(table)))
    for rows in table.groupby(["method", "replicate"], sort=False).indices.values():
        probabilities[rows] = posterior(log_marginals[rows])
        errors[rows] = posterior_se(log_marginals[rows], std_errors[rows])
    return table.assign(posterior=probabilities, posterior_se=errors)
