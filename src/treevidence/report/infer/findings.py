"""All that one run of `infer` found, and the tables and trees that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import Kind
from treevidence.formats.trees.newick_writer import quote_name
from treevidence.mcmc.limits import Limits
from treevidence.mcmc.results import CladeOdds, PosteriorSample, Stop
from treevidence.models.specification import Model
from treevidence.report.infer.parameter_traces import Trace, parameter_columns, parameter_traces
from treevidence.trees.consensus import Consensus, majority_rule
from treevidence.trees.splits import as_bits, as_split, smaller_side

Columns = Mapping[str, Any]
_CLADE_COLUMNS = (
    "probability",
    "log_posterior_odds",
    "log_prior_odds",
    "log_bayes_factor",
    "std_error",
)


@dataclass(frozen=True, eq=False)
class Findings:
    alignment: Alignment
    source: str | None  # the alignment's file
    model: Model
    models: Columns | None  # the comparison that chose it
    sample: PosteriorSample
    outgroup: tuple[int, ...]
    clades: Mapping[str, tuple[int, ...]]
    odds: Mapping[str, CladeOdds]  # by the names of `clades`
    limits: Limits
    seconds: float
    model_doubts: tuple[str, ...] = ()
    compared_taxa: int = 0  # of a large alignment, only a sample chooses the model
    is_choice_cut: bool = False  # by the time limit
    is_evidence_given_up: bool = False  # with time left, since it was out of reach
    chosen_kinds: tuple[Kind, ...] = ()  # of mixed data, those whose model was not named
    notes: tuple[str, ...] = ()  # what was dropped, ignored or guessed, and doubts about the data
    follows_block: bool = False  # the model is that of the file's MrBayes block

    @property
    def taxa(self) -> tuple[str, ...]:
        return self.alignment.taxa

    @property
    def stop(self) -> Stop:
        """The worst ending among the sampling of all trees and the tests of clades."""
        stops = [self.sample.stop, *(odds.stop for odds in self.odds.values())]
        return max(stops, key=["converged", "time", "interrupted"].index)

    @property
    def lengths(self) -> Floats:
        """A row for each draw, and a column for each branch of that draw's topology."""
        return self.sample.draws.points[:, : 2 * len(self.taxa) - 3]

    @cached_property
    def split_probabilities(self) -> dict[int, float]:
        splits = self.sample.splits
        return dict(zip(splits.splits, splits.probabilities.tolist(), strict=True))

    @cached_property
    def consensus(self) -> Consensus:
        """Rooted only if there is an outgroup."""
        topologies = self.sample.draws.topologies
        tree = majority_rule(self.taxa, self.split_probabilities, topologies, self.lengths)
        return tree.rooted_by_outgroup(self.outgroup) if self.outgroup else tree

    @property
    def basal_group(self) -> int:
        """The part of the outgroup on whose branch the root is."""
        wanted, tree = as_bits(self.outgroup), self.consensus
        return next(side for side in tree.children[tree.root] if not side & ~wanted)

    @cached_property
    def traces(self) -> list[Trace]:
        return parameter_traces(self.model, self.sample.draws)

    def probability_of(self, tips: tuple[int, ...]) -> float:
        """That a branch parts these tips from the rest; 0 if it is too rare to be listed."""
        return self.split_probabilities.get(as_split(as_bits(tips), len(self.taxa)), 0.0)

    def split_columns(self) -> Columns:
        splits, names = self.sample.splits, list(map(quote_name, self.taxa))
        return {
            "taxa": [",".join(smaller_side(split, names)) for split in splits.splits],
            "probability": splits.probabilities.tolist(),
            "probability_se": splits.std_errors.tolist(),
        }

    def parameter_columns(self) -> Columns:
        return parameter_columns(self.traces)

    def clade_columns(self) -> Columns:
        rows = self.odds.values()
        numbers = {name: [float(getattr(odds, name)) for odds in rows] for name in _CLADE_COLUMNS}
        return {"clade": list(self.odds), **numbers}
