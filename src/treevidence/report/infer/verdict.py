"""Whether to trust a run, in the words that the terminal, the page and the drawing share."""

import math
from typing import NamedTuple

from treevidence.formats.messages import counted, listing
from treevidence.mcmc.limits import EVIDENCE_FACTOR
from treevidence.report.infer.findings import Findings
from treevidence.report.plots.names import latin_and_rest
from treevidence.trees.splits import as_bits, tips_of
from treevidence.wording import first_few

_CAUSES = {"time": "time ran out", "interrupted": "the run was interrupted"}


class Verdict(NamedTuple):
    headline: str
    meaning: str
    doubts: list[str]


def verdict_of(findings: Findings) -> Verdict:
    sample, doubts = findings.sample, [*findings.sample.doubts.all, *_other_doubts(findings)]
    if findings.stop == "converged":
        runs = sample.diagnostics.runs
        return Verdict(
            "Converged.", f"{runs} independent runs agree to the precision asked for.", doubts
        )
    advice = "Allow more seconds" if findings.stop == "time" else "Let it run to the end"
    if sample.converged:
        unsettled = [name for name, odds in findings.odds.items() if odds.stop != "converged"]
        meaning = f"The tree did converge, but the odds of {listing(unsettled)} did not. {advice}."
    else:
        meaning = (
            "The tree, its supports and the evidence may be wrong by more than their errors. "
            f"{advice} before you rely on them."
        )
    return Verdict(f"Not converged: {_CAUSES[findings.stop]}.", meaning, doubts)


def drawing_alarm(findings: Findings) -> str:
    """A picture travels without its page, so it carries its own warning."""
    if findings.sample.converged:
        return ""
    return f"Not converged: {_CAUSES[findings.sample.stop]}. This tree and its supports may change."


def rooting(findings: Findings) -> str:
    if not findings.outgroup:
        return "Rooted at the midpoint, since no outgroup was given."
    spelt = latin_and_rest(findings.taxa)
    names = first_few(["".join(spelt[tip]) for tip in tips_of(findings.basal_group)], 3)
    if findings.basal_group == as_bits(findings.outgroup):
        return f"Rooted on the outgroup: {names}."
    return f"The outgroup is not a clade of this tree, which is rooted on a part of it: {names}."


def errors_against_targets(findings: Findings) -> list[tuple[str, float, float]]:
    precision, sample = findings.limits.precision, findings.sample
    return [
        ("Error of split probabilities", sample.diagnostics.split_error, precision),
        ("Error of the log evidence", sample.log_evidence_se, EVIDENCE_FACTOR * precision),
    ]


def worth_of_draws(findings: Findings) -> str:
    draws = findings.sample.draws
    count = counted(len(draws.topologies), "draw")
    return f"{count}, with an effective sample size of about {figure(draws.effective, ',.0f')}"


def figure(value: float, form: str, otherwise: str = "unknown") -> str:
    return format(value, form) if math.isfinite(value) else otherwise


def with_error(value: float, error: float) -> str:
    return f"{value:.3f} ± {figure(error, '.3f')}" if math.isfinite(value) else "unknown"


def chance(probability: float, log_odds: float) -> str:
    """A probability that may be too near 0 or 1 for a floating-point number."""
    if not math.isfinite(log_odds) or abs(log_odds) < math.log(1000):
        return figure(probability, ".3f")
    power, fraction = divmod(-abs(log_odds) / math.log(10), 1)
    digit = round(10**fraction)
    small = f"1e{power + 1:.0f}" if digit == 10 else f"{digit}e{power:.0f}"
    return small if log_odds < 0 else f"1 - {small}"


def _other_doubts(findings: Findings) -> list[str]:
    doubts = list(findings.model_doubts)
    if findings.is_choice_cut:
        doubts.append(
            "The time limit cut the choice of model short, so the same seed may give other "
            "numbers. Name the model, or allow more seconds."
        )
    if findings.outgroup and findings.basal_group != as_bits(findings.outgroup):
        probability = findings.probability_of(findings.outgroup)
        shown = f"{probability:.3f}" if probability else "below 0.001"
        doubts.append(f"{rooting(findings)} Its probability as a clade is {shown}.")
    return doubts
