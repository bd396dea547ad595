"""The result table: a row for each tree, method and replicate.

It is built as plain columns, since importing pandas takes as long as estimating 500 trees.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from treevidence.formats.tables.tsv import Columns
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.models.specification import DEFAULT_MODEL
from treevidence.trees.input_tree import Tree
from treevidence.trees.probabilities import posterior, posterior_se

if TYPE_CHECKING:
    import pandas as pd


ROW_COLUMNS = (
    *("tree", "method", "replicate", "log_marginal", "std_error"),
    *("ess", "pareto_k", "seconds", "warning"),
)
RESULT_COLUMNS = (
    *("tree", "name", "method", "replicate", "log_marginal", "std_error", "posterior"),
    *("posterior_se", "reference", "ess", "pareto_k", "seconds", "warning", "model", "newick"),
)


def result_table(
    rows: Iterable[Sequence[Any]],
    trees: Sequence[Tree],
    taxa: Sequence[str],
    model: str = DEFAULT_MODEL,
) -> Columns:
    """Complete the runner's rows, keeping their order.

    Posteriors are normalised within each method and replicate, the reference over `trees`.
    """
    table = dict(zip(ROW_COLUMNS, map(list, zip(*rows, strict=True)), strict=True))
    index_of = {tree.position: index for index, tree in enumerate(trees)}
    indices = [index_of[position] for position in table["tree"]]
    for name, of_trees in _tree_columns(trees, taxa).items():
        table[name] = [of_trees[index] for index in indices]
    table |= _posterior_columns(table) | {"model": [model] * len(indices)}
    return {name: table[name] for name in RESULT_COLUMNS}


def tree_table(trees: Sequence[Tree], taxa: Sequence[str]) -> "pd.DataFrame":
    """The columns tree, name, reference and newick."""
    import pandas as pd

    return pd.DataFrame(_tree_columns(trees, taxa))


def reference_probabilities(trees: Sequence[Tree]) -> NDArray[np.float64]:
    """The input's weights, renormalised over these trees; nan where it gave none."""
    weights = np.array([tree.reference for tree in trees], dtype=float)
    total = weights.sum()
    return weights / total if total > 0 else np.full(len(trees), np.nan)


def with_posteriors(table: "pd.DataFrame") -> "pd.DataFrame":
    """Set posterior and posterior_se from log_marginal and std_error."""
    return table.assign(**_posterior_columns(table))


def _tree_columns(trees: Sequence[Tree], taxa: Sequence[str]) -> Columns:
    return {
        "tree": [tree.position for tree in trees],
        "name": [tree.name for tree in trees],
        "reference": reference_probabilities(trees).tolist(),
        "newick": [to_newick(tree.topology, taxa) for tree in trees],
    }


def _posterior_columns(table: "Columns | pd.DataFrame") -> Columns:
    runs = defaultdict(list)
    for row, run in enumerate(zip(table["method"], table["replicate"], strict=True)):
        runs[run].append(row)
    log_marginals = np.asarray(table["log_marginal"], dtype=float)
    std_errors = np.asarray(table["std_error"], dtype=float)
    probabilities, errors = np.empty((2, len(log_marginals)))
    for rows in runs.values():
        probabilities[rows] = posterior(log_marginals[rows])
        errors[rows] = posterior_se(log_marginals[rows], std_errors[rows])
    return {"posterior": probabilities.tolist(), "posterior_se": errors.tolist()}
