"""All that one run of `infer` found, and the tables and trees that follow from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import Kind
from treevidence.formats.trees.newick_writer import quote_name
from treevidence.mcmc.limits import Limits
from treevidence.mcmc.results import CladeOdds, PosteriorSample, ProbableTree, Stop
from treevidence.models.specification import Model
from treevidence.report.infer.model_table import is_topology_fixed
from treevidence.report.infer.parameter_traces import Trace, parameter_columns, parameter_traces
from treevidence.report.infer.probable_matrices import Mixture, probable_matrices
from treevidence.trees.consensus import Consensus, majority_rule
from treevidence.trees.splits import as_bits, as_split, smaller_side
from treevidence.trees.wandering_taxa import Wandering, wandering_taxa

Columns = Mapping[str, Any]
LEAST_DRAWS = 20  # effective ones, below which no support or interval is given
_CLADE_COLUMNS = (
    "probability",
    "log_posterior_odds",
    "log_prior_odds",
    "log_bayes_factor",
    "std_error",
)


def known_odds(odds: CladeOdds, whole: PosteriorSample) -> CladeOdds:
    """From too few draws, or with no error, a clade's odds are as unknown as its support."""
    if whole.draws.effective >= LEAST_DRAWS and math.isfinite(odds.std_error):
        return odds
    return odds._replace(
        probability=math.nan,
        log_posterior_odds=math.nan,
        log_bayes_factor=math.nan,
        std_error=math.inf,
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
    is_resumable: bool = False  # its folder has a checkpoint

    def __post_init__(self) -> None:
        odds = {name: known_odds(each, self.sample) for name, each in self.odds.items()}
        object.__setattr__(self, "odds", odds)

    @property
    def taxa(self) -> tuple[str, ...]:
        return self.alignment.taxa

    @property
    def stop(self) -> Stop:
        """The worst ending among the sampling of all trees and the tests of clades."""
        stops = [self.sample.stop, *(odds.stop for odds in self.odds.values())]
        return max(stops, key=["converged", "time", "interrupted"].index)

    @property
    def converged(self) -> bool:
        """The tree, the evidence and every clade."""
        return self.stop == "converged" and self.sample.has_normaliser

    @property
    def has_supports(self) -> bool:
        return self.sample.draws.effective >= LEAST_DRAWS

    @cached_property
    def is_topology_fixed(self) -> bool:
        return is_topology_fixed(self.model, len(self.taxa))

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
        tree = tree if self.has_supports else tree.without_supports()
        return tree.rooted_by_outgroup(self.outgroup) if self.outgroup else tree

    @cached_property
    def wandering(self) -> Wandering | None:
        """Its consensus is rooted if any of the outgroup is left."""
        topologies = self.sample.draws.topologies
        found = wandering_taxa(self.taxa, topologies, self.lengths) if self.has_supports else None
        if found is None:
            return None
        kept = found.consensus.taxa
        outgroup = [kept.index(self.taxa[tip]) for tip in self.outgroup if tip not in found.tips]
        if not 0 < len(outgroup) < len(kept):
            return found
        return found._replace(consensus=found.consensus.rooted_by_outgroup(outgroup))

    @property
    def trees(self) -> list[ProbableTree]:
        trees = self.sample.trees
        return trees if self.has_supports else [t._replace(probability=math.nan) for t in trees]

    @cached_property
    def mixtures(self) -> list[Mixture]:
        return probable_matrices(self.model, self.sample.draws) if self.has_supports else []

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
        unknown = [math.nan] * len(splits.splits)
        return {
            "taxa": [",".join(smaller_side(split, names)) for split in splits.splits],
            "probability": splits.probabilities.tolist() if self.has_supports else unknown,
            "probability_se": splits.std_errors.tolist() if self.has_supports else unknown,
        }

    def parameter_columns(self) -> Columns:
        return parameter_columns(self.traces, has_intervals=self.has_supports)

    def clade_columns(self) -> Columns:
        rows = self.odds.values()
        numbers = {name: [float(getattr(odds, name)) for odds in rows] for name in _CLADE_COLUMNS}
        return {"clade": list(self.odds), **numbers}
