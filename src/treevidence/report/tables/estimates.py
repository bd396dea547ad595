"""A result table together with its topologies, and what follows from the two."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from treevidence.errors import InputError
from treevidence.formats.trees.consensus_writer import consensus_newick
from treevidence.formats.trees.newick_writer import quote_name
from treevidence.marginal.estimators.table import ALIASES, DEFAULT_METHOD
from treevidence.report.tables.result_table import Columns, with_posteriors
from treevidence.trees.probabilities import posterior
from treevidence.trees.splits import SplitIndex, smaller_side
from treevidence.trees.topology import Topology

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Results:
    """Only what goes beyond the plain table imports pandas."""

    columns: Columns
    topologies: Mapping[int, Topology]  # by the table's column `tree`
    taxa: Sequence[str]
    model_line: str = ""  # the model and its priors in words, which a stored table lacks

    @cached_property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.columns)

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(self.columns["method"]))

    @property
    def main_method(self) -> str:
        """The one to use where there is room for only one."""
        return DEFAULT_METHOD if DEFAULT_METHOD in self.methods else self.methods[0]

    def averages(self, method: str | None = None) -> "pd.DataFrame":
        """One method's mean log marginals and their posterior, most probable tree first.

        Where the method has no standard error, the spread of the replicates gives one.
        """
        if len(models := list(dict.fromkeys(self.columns["model"]))) > 1:
            raise InputError(
                f"the table mixes the models {' and '.join(models)}; keep the rows of one, as in "
                f"table[table['model'] == {models[-1]!r}]"
            )
        rows = self.table[self.table["method"] == self._find(method)]
        by_tree = rows.assign(variance=rows["std_error"] ** 2).groupby("tree", sort=False)
        variances = by_tree["variance"].mean().fillna(by_tree["log_marginal"].var())
        means = by_tree.first().assign(
            replicate=1,
            log_marginal=by_tree["log_marginal"].mean(),
            std_error=np.sqrt(variances / by_tree.size()),
        )
        means = with_posteriors(means.reset_index())
        return means.sort_values("log_marginal", ascending=False, kind="stable")

    def split_table(self) -> "pd.DataFrame":
        """A row for each model, method, replicate and split, most probable split first."""
        import pandas as pd

        frames = []
        indexed_trees: list[int] = []
        runs = self.table.groupby(["model", "method", "replicate"], sort=False)
        for (model, method, replicate), rows in runs:
            if rows["tree"].tolist() != indexed_trees:
                indexed_trees = rows["tree"].tolist()
                index = self._index(indexed_trees)
                names = [self._name_split(split) for split in index.splits]
            probabilities = posterior(rows["log_marginal"])
            has_reference = rows["reference"].sum() > 0
            columns = {
                "method": method,
                "replicate": replicate,
                "taxa": names,
                "probability": index.probabilities(probabilities),
                "probability_se": index.standard_errors(probabilities, rows["std_error"]),
                "reference": index.probabilities(rows["reference"]) if has_reference else np.nan,
                "model": model,
            }
            frame = pd.DataFrame(columns)
            frames.append(frame.sort_values("probability", ascending=False, kind="stable"))
        return pd.concat(frames, ignore_index=True)

    def consensus(self, method: str | None = None) -> str:
        means = self.averages(method)
        index = self._index(means["tree"].tolist())
        return consensus_newick(index.by_split(means["posterior"]), self.taxa)

    def _index(self, trees: Sequence[int]) -> SplitIndex:
        return SplitIndex([self.topologies[tree] for tree in trees])

    def _name_split(self, split: int) -> str:
        return ",".join(map(quote_name, smaller_side(split, self.taxa)))

    def _find(self, method: str | None) -> str:
        if method is None:
            return self.main_method
        upper = str(method).upper()
        for spelling in method, ALIASES.get(upper, upper):
            if spelling in self.methods:
                return spelling
        raise InputError(f"the table has no method {method!r}; it has {', '.join(self.methods)}")
