"""Whether to trust a run, in the words that the terminal, the page and the drawing share."""

import math
from typing import NamedTuple

from treevidence.formats.messages import counted, listing
from treevidence.mcmc.diagnostics.convergence import rounded_error
from treevidence.mcmc.diagnostics.rounding import MOST_ROUNDING
from treevidence.mcmc.limits import EVIDENCE_FACTOR
from treevidence.report.infer.findings import LEAST_DRAWS, Findings
from treevidence.report.plots.names import latin_and_rest
from treevidence.trees.splits import as_bits, tips_of
from treevidence.wording import first_few

_CAUSES = {"time": "time ran out", "interrupted": "the run was interrupted"}
_ADVICE = {"time": "Allow more seconds", "interrupted": "Let it run to the end"}
_TOO_FEW = (
    f"With fewer than {LEAST_DRAWS} effective draws, no supports or intervals are given, and the "
    "tree may be far from right."
)
_MARGIN = 1.5  # on the seconds to allow, since the need is a rough guess and a new run starts anew


class Check(NamedTuple):
    name: str
    error: float  # rounded, but not past the target
    target: float


class Verdict(NamedTuple):
    is_met: bool
    headline: str
    meaning: str
    check: Check | None = None
    doubts: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return f"{self.headline} {self.meaning}"


def verdicts_of(findings: Findings) -> list[Verdict]:
    """On the tree, on the evidence, and on any clades that fell short."""
    verdicts = [_of_tree(findings), _of_evidence(findings)]
    if unsettled := [name for name, odds in findings.odds.items() if odds.stop != "converged"]:
        meaning = f"The odds of {listing(unsettled)} did not converge. {_ADVICE[findings.stop]}."
        verdicts.append(Verdict(False, f"Clades imprecise: {_CAUSES[findings.stop]}.", meaning))
    return verdicts


def doubts_of(findings: Findings) -> list[str]:
    return [doubt for verdict in verdicts_of(findings) for doubt in verdict.doubts]


def _of_tree(findings: Findings) -> Verdict:
    sample, runs = findings.sample, findings.sample.diagnostics.runs
    error, target = sample.diagnostics.split_error, findings.limits.precision
    check: Check | None = _check("Error of split probabilities", error, target)
    if sample.tree_converged:
        headline, meaning = "Tree converged.", f"All {runs} runs agree on it and on its supports."
        if findings.is_topology_fixed:
            meaning = f"Its topology was fixed. All {runs} runs agree on the rest."
    else:
        headline = f"Tree not converged: {_CAUSES[sample.stop]}."
        risk = "The tree and its supports may be wrong by more than their errors."
        if findings.is_topology_fixed:
            risk = "Its topology was fixed, but its lengths and parameters may be wrong."
        sentences = [risk if findings.has_supports else _TOO_FEW, _need(findings)]
        if error <= target:
            opening = ["The error of the splits meets its target, but that is not the only test."]
            sentences[:0] = [*opening * (not findings.is_topology_fixed), *sample.doubts.tree]
        meaning = " ".join(sentences)
    doubts = (*sample.doubts.tree, *_other_doubts(findings))
    check = None if findings.is_topology_fixed else check
    return Verdict(sample.tree_converged, headline, meaning, check, doubts)


def _check(name: str, error: float, target: float) -> Check:
    return Check(name, rounded_error(error, target), target)


def _need(findings: Findings) -> str:
    """How much longer the tree needs, and what limit would give it that."""
    stop, more = findings.sample.stop, findings.sample.more_seconds
    if not math.isfinite(more):
        return f"How much longer it needs cannot be told yet. {_ADVICE[stop]}."
    if findings.is_resumable:
        advice = "To go on, add --resume (in Python, resume=True)"
        return f"It needs roughly {_duration(more)} more. {advice}."
    used = findings.seconds if stop == "interrupted" else findings.limits.seconds
    total = _MARGIN * (used + more)
    advice = _ADVICE[stop]
    if total > findings.limits.seconds:
        step = 10 ** max(0, int(math.log10(total)) - 1)
        limit = step * math.ceil(total / step)
        advice = f"To be safe, run it again with a limit of {limit} seconds"
    return f"It needs roughly {_duration(more)} more. {advice}."


def _duration(seconds: float) -> str:
    units = [("day", 86_400), ("hour", 3600), ("minute", 60)]
    unit, size = next((pair for pair in units if seconds >= 2 * pair[1]), ("second", 1))
    return counted(max(1, round(float(f"{seconds / size:.2g}"))), unit)


def _of_evidence(findings: Findings) -> Verdict:
    sample, state = findings.sample, _state_of_evidence(findings)
    headline = f"Evidence {state}."
    if not sample.has_normaliser:
        meaning = (
            "The constraints put it out of reach, since the topologies that keep to them cannot be "
            "counted. The tree does not depend on it, and more time would not help."
        )
        return Verdict(False, headline, meaning)
    is_conditional = any(part.coding != "all" for part in findings.model.substitutions)
    meaning = f"It serves to compare models{' that share its +ASC' * is_conditional}."
    if not sample.tree_converged:
        opening = "Whatever its error, it" if state == "provisional" else "It"
        meaning = f"{opening} cannot be relied on until the tree has converged."
    elif state != "converged":
        meaning = "It serves only to compare models, and the tree does not depend on it. "
        if state == "unconfirmed":
            headline = f"Evidence {state}: {_CAUSES[sample.stop]}."
            meaning = "Its error meets its target, but the run ended before its last check."
        elif findings.is_evidence_given_up:
            headline = f"Evidence {state}: the run stopped early, as its target was out of reach."
            meaning += "To pursue it, set a long limit with --seconds (in Python, seconds=)."
        else:
            headline = f"Evidence {state}: {_CAUSES[sample.stop]}."
            meaning += f"{_ADVICE[sample.stop]} if you need it."
    target = EVIDENCE_FACTOR * findings.limits.precision
    check = _check("Error of the log evidence", sample.log_evidence_se, target)
    return Verdict(state == "converged", headline, meaning, check, sample.doubts.evidence)


def _state_of_evidence(findings: Findings) -> str:
    sample = findings.sample
    if not sample.has_normaliser:
        return "out of reach"
    if sample.converged:
        return "converged"
    if not math.isfinite(sample.log_evidence):
        return "unknown"
    if not sample.tree_converged:
        return "provisional"
    # The run may have been ended between its last draws and the check that would have passed.
    is_precise = sample.log_evidence_se <= EVIDENCE_FACTOR * findings.limits.precision
    return "unconfirmed" if is_precise else "imprecise"


def drawing_alarm(findings: Findings) -> str:
    """A picture travels without its page, so it carries its own warning."""
    tree = _of_tree(findings)
    if tree.is_met:
        return ""
    if not findings.has_supports:
        return f"{tree.headline} It may change, and the draws are too few to give supports."
    return f"{tree.headline} It and its supports may change."


def file_alarms(findings: Findings) -> list[str]:
    """So does a file of trees."""
    return [f"WARNING. {alarm}"] if (alarm := drawing_alarm(findings)) else []


def drawing_note(findings: Findings) -> str:
    state, opening = _state_of_evidence(findings), rooting(findings)
    if findings.is_topology_fixed:
        opening = f"The topology was fixed, so the data did not test its splits. {opening}"
    elif findings.model.constraints:
        opening = f"Constraints were imposed, and all probabilities assume them. {opening}"
    if not findings.sample.tree_converged:
        return f"{opening} The evidence for the model is {state}."
    if state == "converged":
        return f"{opening} The tree and the evidence have converged."
    return (
        f"{opening} The tree has converged. The evidence for the model, on which it does not "
        f"depend, is {state}."
    )


def rooting(findings: Findings) -> str:
    if not findings.outgroup:
        return "Rooted at the midpoint, since no outgroup was given."
    spelt = latin_and_rest(findings.taxa)
    names = first_few(["".join(spelt[tip]) for tip in tips_of(findings.basal_group)], 3)
    if findings.basal_group == as_bits(findings.outgroup):
        return f"Rooted on the outgroup: {names}."
    return f"The outgroup is not a clade of this tree, which is rooted on a part of it: {names}."


def worth_of_draws(findings: Findings) -> str:
    draws = findings.sample.draws
    count = counted(len(draws.topologies), "draw")
    return f"{count}, with an effective sample size of about {figure(draws.effective, ',.0f')}"


def figure(value: float, form: str, otherwise: str = "unknown") -> str:
    return format(value, form) if math.isfinite(value) else otherwise


def with_error(value: float, error: float) -> str:
    shown = 0.001 if 0 < error < 0.001 else error  # 0.000 would claim an exact value
    return f"{value:.3f} ± {figure(shown, '.3f')}" if math.isfinite(value) else "unknown"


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
    if not findings.sample.rounding < MOST_ROUNDING:
        doubts.append(
            f"Rounding moved the log likelihood of a draw by {findings.sample.rounding:.2g}, so "
            "the evidence and the supports may be off by more than their errors."
        )
    if findings.is_choice_cut:
        doubts.append(
            "The time limit cut the choice of model short, so the same seed may give other "
            "numbers. Name the model, or allow more seconds"
            f"{', and start afresh: --resume keeps this choice' * findings.is_resumable}."
        )
    if findings.outgroup and findings.basal_group != as_bits(findings.outgroup):
        probability = findings.probability_of(findings.outgroup)
        shown = f"{probability:.3f}" if probability else "below 0.001"
        support = f" Its probability as a clade is {shown}." * findings.has_supports
        doubts.append(rooting(findings) + support)
    return doubts
