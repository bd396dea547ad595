"""The tidy tables of a study."""

from collections.abc import Sequence

import pandas as pd

from treevidence.formats.tables.frames import write_table
from treevidence.formats.trees.consensus_writer import consensus_newick
from treevidence.formats.trees.newick_writer import quote_name
from treevidence.marginal.runner import Row
from treevidence.report.tables.result_table import RESULT_COLUMNS, tree_table, with_posteriors
from treevidence.study import store
from treevidence.study.blocks import Block
from treevidence.study.collect import collect
from treevidence.study.layout import TABLES, Study
from treevidence.study.prepare import prepared_model, size_of
from treevidence.study.provenance import commit
from treevidence.study.record import write_record
from treevidence.trees.distances import kl_divergence, rmsd, robinson_foulds
from treevidence.trees.input_tree import Tree
from treevidence.trees.probabilities import posterior
from treevidence.trees.splits import SplitIndex, majority_splits, smaller_side

_ESTIMATE_COLUMNS = [
    name for name in RESULT_COLUMNS if name not in {"name", "reference", "model", "newick"}
]

Frames = dict[str, pd.DataFrame]


def write_tables(study: Study) -> None:
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in TABLES}
    all_jobs: list[store.JobRecord] = []
    models = {dataset: prepared_model(study, dataset) for dataset in study.datasets}
    for dataset in study.datasets:
        alignment, ranked = store.read_prepared(study.prepared(dataset))
        size = size_of(alignment, ranked)
        comparison = Comparison(ranked[: study.top], alignment.taxa)
        tables = [comparison.reference_tables()]
        # By task and block, since methods that share a chain each report it.
        jobs: dict[tuple[str, str], store.JobRecord] = {}
        for method in study.methods:
            rows, made_by = collect(study, dataset, method, ranked, size)
            tables.append(comparison.method_tables(method, rows))
            jobs |= {(job["task"], job["block"]): job for job in made_by}
        tables.append({"jobs": pd.DataFrame(map(_job_row, jobs.values()))})
        all_jobs += jobs.values()
        for name, frame in (item for frames in tables for item in frames.items()):
            labelled = frame.assign(dataset=dataset, model=models[dataset].name)
            parts[name].append(labelled[["dataset", *frame.columns, "model"]])
    for name, frames in parts.items():
        write_table(pd.concat(frames, ignore_index=True), study.table(name))
    write_record(study, models, all_jobs, commit())


def _job_row(job: store.JobRecord) -> dict[str, object]:
    block = Block.parse(job["block"])
    return {
        "task": job["task"],
        "block": job["block"],
        "trees": len(block.ranks),
        "replicates": len(block.replicates),
        "seconds": round(job["seconds"], 3),
    }


class Comparison:
    """The trees of one dataset and their reference, against which each method is measured."""

    def __init__(self, trees: Sequence[Tree], taxa: Sequence[str]) -> None:
        in_input_order = sorted(trees, key=lambda tree: tree.position)
        self._taxa = taxa
        self._trees = tree_table(in_input_order, taxa)
        self._index = SplitIndex([tree.topology for tree in in_input_order])
        self._split_numbers = range(1, len(self._index.splits) + 1)
        self._reference = self._trees["reference"].to_numpy()
        self._reference_splits = self._index.probabilities(self._reference)
        self._reference_majority = majority_splits(self._index.by_split(self._reference))

    def reference_tables(self) -> Frames:
        sides = [smaller_side(split, self._taxa) for split in self._index.splits]
        names = [",".join(map(quote_name, side)) for side in sides]
        return {
            "trees": self._trees,
            "split_taxa": pd.DataFrame({"split": self._split_numbers, "taxa": names}),
            "consensus": self._consensus("reference", self._trees["reference"]),
        }

    def method_tables(self, method: str, rows: list[Row]) -> Frames:
        estimates = with_posteriors(pd.DataFrame(sorted(rows), columns=list(Row._fields)))
        replicates = dict(iter(estimates.groupby("replicate")))
        averages = self._averages(method, estimates, replicates[1])
        accuracy = [
            {"method": method, "replicate": number, **self._accuracy(part)}
            for number, part in replicates.items()
        ]
        of_averages = {"method": method, "replicates": len(replicates), **self._accuracy(averages)}
        return {
            "estimates": estimates[_ESTIMATE_COLUMNS],
            "averages": averages,
            "splits": self._splits(method, replicates[1]),
            "accuracy": pd.DataFrame(accuracy),
            "average_accuracy": pd.DataFrame([of_averages]),
            "consensus": self._consensus(method, replicates[1]["posterior"]),
        }

    def _averages(self, method: str, estimates: pd.DataFrame, first: pd.DataFrame) -> pd.DataFrame:
        by_tree = estimates.assign(warned=estimates["warning"] != "").groupby("tree")
        means = by_tree["log_marginal"].mean()
        columns = {
            "method": method,
            "tree": means.index,
            "replicates": by_tree.size(),
            "log_marginal": means,
            "sd": by_tree["log_marginal"].std(),
            "posterior": posterior(means),
            "reference": self._reference,
            "first_log_marginal": first["log_marginal"].to_numpy(),
            "first_posterior": first["posterior"].to_numpy(),
            "seconds": by_tree["seconds"].mean(),
            "warnings": by_tree["warned"].sum(),
        }
        return pd.DataFrame(columns).reset_index(drop=True)

    def _splits(self, method: str, rows: pd.DataFrame) -> pd.DataFrame:
        columns = {
            "method": method,
            "split": self._split_numbers,
            "reference": self._reference_splits,
            "probability": self._index.probabilities(rows["posterior"]),
            "probability_se": self._index.standard_errors(rows["posterior"], rows["std_error"]),
        }
        return pd.DataFrame(columns)

    def _accuracy(self, rows: pd.DataFrame) -> dict[str, float]:
        return {
            "rmsd": rmsd(self._index.probabilities(rows["posterior"]), self._reference_splits),
            "kl": kl_divergence(self._reference, rows["log_marginal"]),
            "seconds": rows["seconds"].mean(),
        }

    def _consensus(self, source: str, probabilities: pd.Series) -> pd.DataFrame:
        shares = self._index.by_split(probabilities)
        row = {
            "source": source,
            "robinson_foulds": robinson_foulds(majority_splits(shares), self._reference_majority),
            "newick": consensus_newick(shares, self._taxa),
        }
        return pd.DataFrame([row])
