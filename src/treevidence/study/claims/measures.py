"""The measures of a run on which the paper's claims are judged."""

from collections.abc import Iterable
from copy import copy
from typing import Self

import pandas as pd

from treevidence.marginal.estimators.table import METHODS

PAPER_METHODS = {name: method for name, method in METHODS.items() if method.in_paper}
PAPER_TREES = {"DS1": 42, "DS2": 5, "DS3": 16, "DS4": 212, "DS5": 1000}
PAPER_REPLICATES = 10


class CannotJudge(Exception):
    """The run lacks what a claim is about. The message says what."""


class Run:
    """Accuracy is that of the replicate-averaged estimates, as in the paper's discussion.

    A dataset without reference probabilities is left out.
    """

    def __init__(
        self,
        average_accuracy: pd.DataFrame,
        replicate_accuracy: pd.DataFrame,
        averages: pd.DataFrame,
        consensus: pd.DataFrame,
        default_settings: bool = True,
    ) -> None:
        self.default_settings = default_settings
        self.accuracy = average_accuracy.dropna(subset="rmsd")
        self._replicate_accuracy = replicate_accuracy.dropna(subset="rmsd")
        self.averages = averages[averages["dataset"].isin(self.accuracy["dataset"])]
        self.consensus = consensus
        self.trees = self.averages.groupby("dataset", sort=False)["tree"].nunique().to_dict()
        self.replicates = int(max(self.accuracy["replicates"], default=0))

    def of_single_runs(self) -> Self:
        """The same run, with accuracy measured on each replicate and only then averaged."""
        single = copy(self)
        by_method = self._replicate_accuracy.groupby(["dataset", "method"], as_index=False)
        single.accuracy = by_method[["rmsd", "kl", "seconds"]].mean()
        return single

    @property
    def is_paper_design(self) -> bool:
        same_size = self.trees == PAPER_TREES and self.replicates == PAPER_REPLICATES
        return same_size and self.default_settings

    @property
    def basis(self) -> str:
        size = (
            f"{', '.join(map(str, self.trees)) or 'no dataset'}; "
            f"{sum(self.trees.values())} trees; replicates: {self.replicates}"
            f"{'' if self.default_settings else '; changed settings'}"
        )
        return f"{'the' if self.is_paper_design else 'not the'} paper's design ({size})"

    def by_dataset(self, column: str, methods: Iterable[str]) -> pd.DataFrame:
        """Methods by datasets, without a gap."""
        table = self.accuracy.pivot(index="method", columns="dataset", values=column)
        return _complete(table, methods, "needs")

    def mean(self, column: str, methods: Iterable[str]) -> "pd.Series[float]":
        return self.by_dataset(column, methods).mean(axis=1)

    def spread(self, methods: Iterable[str]) -> "pd.Series[float]":
        """The median tree's standard deviation over replicates, averaged over datasets."""
        table = self.averages.groupby(["method", "dataset"])["sd"].median().unstack()
        return _complete(pd.DataFrame(table), methods, "needs 2 or more replicates of").mean(axis=1)

    def consensus_distance(self, dataset: str, method: str) -> int:
        if self.trees.get(dataset) != PAPER_TREES[dataset]:
            raise CannotJudge(f"needs the paper's {PAPER_TREES[dataset]} trees of {dataset}")
        table = self.consensus
        rows = table[(table["dataset"] == dataset) & (table["source"] == method)]
        if rows.empty:
            raise CannotJudge(f"needs {method}")
        return int(rows["robinson_foulds"].iloc[0])

    def require_paper_trees(self) -> None:
        if self.trees != PAPER_TREES:
            raise CannotJudge("needs all the paper's trees of DS1 to DS5, and no other dataset")


def _complete(table: pd.DataFrame, methods: Iterable[str], needs: str) -> pd.DataFrame:
    if table.columns.empty:
        raise CannotJudge("needs a dataset with reference probabilities")
    table = table.reindex(list(methods))
    if missing := list(table.index[table.isna().any(axis=1)]):
        raise CannotJudge(f"{needs} {', '.join(missing)}")
    return table
