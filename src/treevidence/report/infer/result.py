"""What `treevidence.infer` returns."""

import os
from functools import cached_property
from typing import Any

import dendropy
import pandas as pd

from treevidence.report.infer.findings import Findings
from treevidence.report.infer.folder import write_folder
from treevidence.report.infer.summary_json import summary_of
from treevidence.report.infer.verdict import verdicts_of, with_error
from treevidence.trees.topology import Topology


class Inference:
    """The posterior over all trees. Tables are those of the folder, and trees are dendropy's.

    Attributes:
        converged: Whether the tree, the evidence and every clade reached the precision.
        tree_converged: Whether the tree and its supports did, whatever became of the rest.
        split_error: The root mean square error of the probabilities of splits above 0.01.
        model: The name of the substitution model.
        log_evidence: The log marginal likelihood over all trees; NaN if it cannot be trusted.
        log_evidence_se: Its standard error.
    """

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._taxa = dendropy.TaxonNamespace(list(map(dendropy.Taxon, findings.taxa)))
        self.converged = findings.converged
        self.tree_converged = findings.sample.tree_converged
        self.split_error = float(findings.sample.diagnostics.split_error)
        self.model = findings.model.name
        self.log_evidence = float(findings.sample.log_evidence)
        self.log_evidence_se = float(findings.sample.log_evidence_se)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return summary_of(self._findings)

    @cached_property
    def splits(self) -> pd.DataFrame:
        """Each split's taxa, probability and probability_se, the most probable first."""
        return pd.DataFrame(self._findings.split_columns())

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Each parameter's mean, and the lower and upper ends of its 95% interval."""
        return pd.DataFrame(self._findings.parameter_columns())

    @cached_property
    def clades(self) -> pd.DataFrame:
        """A row for each clade that was tested."""
        return pd.DataFrame(self._findings.clade_columns())

    @cached_property
    def models(self) -> pd.DataFrame | None:
        """The comparison that chose the model, or None if one was given."""
        return None if self._findings.models is None else pd.DataFrame(self._findings.models)

    @cached_property
    def consensus(self) -> dendropy.Tree:
        """The majority-rule tree, with mean lengths, and probabilities as labels of nodes."""
        tree = self._findings.consensus
        nodes = {1 << tip: dendropy.Node(taxon=taxon) for tip, taxon in enumerate(self._taxa)}
        for clade, children in tree.children.items():
            nodes[clade] = dendropy.Node()
            nodes[clade].set_child_nodes([nodes[child] for child in children])
        for clade, (length, probability) in tree.branches.items():
            nodes[clade].edge.length = length.mean
            nodes[clade].label = None if probability is None else f"{probability:.4f}"
        root = nodes[tree.root]
        return dendropy.Tree(seed_node=root, taxon_namespace=self._taxa, is_rooted=tree.rooted)

    @cached_property
    def trees(self) -> dendropy.TreeList:
        """The most probable topologies. A tree's `weight` is its probability among all trees."""
        trees = dendropy.TreeList(taxon_namespace=self._taxa)
        for rank, probable in enumerate(self._findings.trees, 1):
            trees.append(self._tree(probable.topology, [None] * probable.topology.branch_count))
            trees[-1].label, trees[-1].weight = f"tree_{rank}", float(probable.probability)
        return trees

    @cached_property
    def samples(self) -> dendropy.TreeList:
        """Equally weighted draws of trees with branch lengths."""
        topologies, lengths = self._findings.sample.draws.topologies, self._findings.lengths
        drawn = map(self._tree, topologies, lengths.tolist())
        return dendropy.TreeList(drawn, taxon_namespace=self._taxa)

    @cached_property
    def parameter_samples(self) -> pd.DataFrame:
        """A row for each tree of `samples`, with its run, log_likelihood and parameters."""
        draws = self._findings.sample.draws
        columns = {"run": draws.runs + 1, "log_likelihood": draws.log_likelihoods}
        return pd.DataFrame(columns | {trace.name: trace.values for trace in self._findings.traces})

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the folder that the command writes, in place of any earlier results there."""
        from treevidence.report.infer.files import folder_files  # only these two need matplotlib

        write_folder(folder, folder_files(self._findings))

    def __repr__(self) -> str:
        evidence = with_error(self.log_evidence, self.log_evidence_se)
        headlines = " ".join(each.headline for each in verdicts_of(self._findings))
        return (
            f"<Inference of {len(self._taxa)} taxa under {self.model}. "
            f"{headlines} Log evidence {evidence}>"
        )

    def _repr_html_(self) -> str:
        from treevidence.report.infer.page import notebook_view

        return notebook_view(self._findings)

    def _tree(self, topology: Topology, lengths: list[Any]) -> dendropy.Tree:
        nodes = [dendropy.Node(taxon=taxon) for taxon in self._taxa]
        nodes += [dendropy.Node() for _ in nodes[2:]]
        for node, parent, length in zip(nodes, topology.parents.tolist(), lengths, strict=False):
            nodes[parent].add_child(node).edge.length = length
        return dendropy.Tree(seed_node=nodes[-1], taxon_namespace=self._taxa, is_rooted=False)
