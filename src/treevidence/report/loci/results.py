"""What each locus gave, and what the loci say of each clade."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from treevidence.formats.messages import counted, listing, show
from treevidence.formats.trees.plain_names import plain_names
from treevidence.mcmc.results import CladeOdds
from treevidence.trees.consensus import Consensus
from treevidence.wording import first_few

FILES = ("loci.tsv", "clades.tsv", "gene_trees.nwk", "report.html")
DECISIVE = math.log(19)  # the log odds of a probability of 0.95
# A locus dominates if it holds this much of its side's log odds, and this many even shares.
DOMINANT_SHARE, DOMINANT_FACTOR = 0.1, 4


class Analysis(NamedTuple):
    model: str
    tree_converged: bool
    log_evidence: float
    log_evidence_se: float
    tree: Consensus
    odds: Mapping[str, CladeOdds | None]  # of the testable clades; None if the test failed


class LocusResult(NamedTuple):
    name: str
    taxa: int | None
    sites: int | None
    notes: Sequence[str]
    analysis: Analysis | None

    def odds(self, clade: str) -> CladeOdds | None:
        return self.analysis.odds.get(clade) if self.analysis else None


class Support(NamedTuple):
    """Of one locus for one clade."""

    locus: str
    log_odds: float
    std_error: float
    is_converged: bool
    share: float  # of the summed log odds of the loci on its side of 0
    dominates: bool


class Tally(NamedTuple):
    clade: str
    taxa: Sequence[str]
    supports: list[Support]  # the highest first
    untestable: int
    unknown: int  # loci without a result

    @property
    def in_favour(self) -> list[Support]:
        return [each for each in self.supports if each.log_odds > DECISIVE]

    @property
    def against(self) -> list[Support]:
        return [each for each in reversed(self.supports) if each.log_odds < -DECISIVE]

    @property
    def undecided(self) -> int:
        return len(self.supports) - len(self.in_favour) - len(self.against)

    @property
    def text(self) -> str:
        counts = (
            f"{counted(len(self.in_favour), 'locus', 'loci')} for, {len(self.against):,} against"
        )
        others = {"undecided": self.undecided, "untestable": self.untestable}
        return ", ".join([counts, *(f"{n:,} {what}" for what, n in others.items() if n)]) + "."

    @property
    def dominance(self) -> list[str]:
        sentences = []
        for side, supports in (("for", self.in_favour), ("against", self.against)):
            if leading := [each for each in supports if each.dominates]:
                names, share = [each.locus for each in leading], sum(e.share for e in leading)
                verb = "hold" if len(names) > 1 else "holds"
                sentences.append(f"{listing(names)} {verb} {share:.0%} of the support {side} it.")
        return sentences


@dataclass(frozen=True)
class Results:
    source: str
    loci: Sequence[LocusResult]
    clades: Mapping[str, Sequence[str]]
    notes: Sequence[str]
    precision: float

    @cached_property
    def analyses(self) -> list[Analysis]:
        return [locus.analysis for locus in self.loci if locus.analysis]

    @cached_property
    def tallies(self) -> list[Tally]:
        return [self._tally(clade) for clade in self.clades]

    @cached_property
    def tree_names(self) -> dict[str, str]:
        """What the gene trees call each taxon."""
        return plain_names({name for each in self.analyses for name in each.tree.taxa})

    @property
    def renamed(self) -> dict[str, str]:
        names = sorted(self.tree_names.items())
        return {name: plain for name, plain in names if plain != name.replace(" ", "_")}

    @property
    def headline(self) -> str:
        done = sum(each.tree_converged for each in self.analyses)
        return f"The tree converged for {done:,} of {counted(len(self.loci), 'locus', 'loci')}."

    @property
    def verdict(self) -> list[str]:
        clades = (" ".join([f"Clade {t.clade}:", t.text, *t.dominance]) for t in self.tallies)
        return [self.headline, *clades]

    @property
    def warnings(self) -> list[str]:
        more = "Run the command again with more --seconds, which repeats only those."
        troubles: dict[str, list[str]] = {}
        for name, *_, analysis in self.loci:
            if analysis is None:
                trouble = "No tree for {}. The notes in loci.tsv say why."
            elif not analysis.tree_converged:
                trouble = "The tree did not converge for {}, so its numbers may be wrong. " + more
            elif None in analysis.odds.values():
                trouble = "A clade's test failed for {}. The notes in loci.tsv say why."
            elif any(each and each.stop != "converged" for each in analysis.odds.values()):
                trouble = "The odds of a clade did not converge for {}. " + more
            else:
                continue
            troubles.setdefault(trouble, []).append(name)
        sentences = [trouble.format(listing(names)) for trouble, names in troubles.items()]
        if renamed := [f"{show(name)} is {plain}" for name, plain in self.renamed.items()]:
            sentences.append(
                f"ASTRAL takes only plain names, so in gene_trees.nwk {first_few(renamed, 5)}."
            )
        return sentences

    def _tally(self, clade: str) -> Tally:
        tested = [(locus.name, odds) for locus in self.loci if (odds := locus.odds(clade))]
        known = [(name, odds) for name, odds in tested if math.isfinite(odds.log_posterior_odds)]
        known.sort(key=lambda pair: -pair[1].log_posterior_odds)
        values = [odds.log_posterior_odds for _, odds in known]
        sums = [sum(value for value in values if (value > 0) == side) for side in (False, True)]
        least = max(DOMINANT_SHARE, DOMINANT_FACTOR / max(len(values), 1))
        supports = []
        for (name, odds), value in zip(known, values, strict=True):
            share = value / sums[value > 0] if value else 0.0
            dominates = abs(value) > DECISIVE and share >= least
            is_converged = odds.stop == "converged"
            supports.append(Support(name, value, odds.std_error, is_converged, share, dominates))
        untestable = sum(clade not in each.odds for each in self.analyses)
        unknown = len(self.loci) - len(supports) - untestable
        return Tally(clade, self.clades[clade], supports, untestable, unknown)
