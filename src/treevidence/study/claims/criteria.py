"""The paper's claims, each with a criterion, judged on the summary tables of a run.

The criteria were set from the paper's words before any run. Do not move one to fit a result:
a claim that fails gets a note.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from treevidence.errors import InputError
from treevidence.report.tables.rmsd_classes import GOOD_BELOW, POOR_FROM, agreement
from treevidence.study.claims.measures import PAPER_METHODS, CannotJudge, Run

LEVEL_FACTOR = 2
CORRELATED_ABOVE = 0.5
RANDOM = tuple(name for name, method in PAPER_METHODS.items() if not method.deterministic)
DETERMINISTIC = tuple(name for name in PAPER_METHODS if name not in RANDOM)
LADDER = ("PS", "MPS", "SS")
ONE_CHAIN = ("HM", "SHM", "BS", "CPO", "PPD")
BY_SPEED = {
    "ML, MAP": ("ML", "MAP"),
    "Laplus": ("GL", "BL", "LL"),
    "ELBO": ("ELBO",),
    "importance sampling": ("GLIS", "VBIS", "NMC"),
    "one chain": ONE_CHAIN,
    "power posteriors": (*LADDER, "GSS"),
}


class Finding(NamedTuple):
    ours: str
    holds: bool


class Claim(NamedTuple):
    id: str
    claim: str
    criterion: str
    paper: str
    judge: Callable[[Run], Finding]
    of_accuracy: bool = True  # and so changed by averaging the replicates


def _listed(values: "pd.Series[float]") -> str:
    return ", ".join(f"{name} {value:.3g}" for name, value in values.items())


def _ranks_at(values: "pd.Series[float]", method: str, *, last: bool = False) -> Finding:
    """Whether the method is strictly lowest, or strictly highest."""
    others = values.drop(method).sort_values(ascending=not last)
    rival = others.iloc[0]
    rank = 1 + (others < values[method]).sum()
    return Finding(
        f"rank {rank} of {len(values)}: {_listed(values[[method, others.index[0]]])}",
        values[method] > rival if last else values[method] < rival,
    )


def _ratio(top: float, bottom: float, unit: str, target: float, factor: float) -> Finding:
    if bottom <= 0:
        raise CannotJudge("the ratio has a denominator of 0")
    ratio = top / bottom
    return Finding(
        f"ratio {ratio:.3g} ({top:.3g}{unit} against {bottom:.3g}{unit})",
        target / factor <= ratio <= target * factor,
    )


def _level(run: Run, method: str, rivals: tuple[str, ...]) -> Finding:
    rmsd = run.mean("rmsd", [method, *rivals])
    return _ratio(rmsd[method], rmsd[list(rivals)].mean(), "", 1, LEVEL_FACTOR)


def _slower(
    run: Run, slow: tuple[str, ...], quick: tuple[str, ...], times: float, factor: float
) -> Finding:
    seconds = run.mean("seconds", [*slow, *quick])
    return _ratio(seconds[list(slow)].mean(), seconds[list(quick)].mean(), " s", times, factor)


def _in_class(run: Run, method: str, wanted: str) -> Finding:
    rmsd = run.by_dataset("rmsd", [method]).loc[method].to_numpy()
    found = agreement(rmsd.mean())
    return Finding(
        f"{found}: {rmsd.mean():.3g} (datasets {rmsd.min():.3g} to {rmsd.max():.3g})",
        found == wanted,
    )


def _spans(run: Run, methods: tuple[str, ...], wanted: set[str]) -> Finding:
    run.require_paper_trees()
    table = run.by_dataset("rmsd", methods)
    classes = {name: [agreement(rmsd) for rmsd in row] for name, row in table.iterrows()}
    counts = (
        f"{name} "
        + ", ".join(f"{found.count(kind)} {kind}" for kind in ("good", "acceptable", "poor"))
        for name, found in classes.items()
    )
    return Finding("; ".join(counts), all(set(found) == wanted for found in classes.values()))


def _ladder_acceptable(run: Run) -> Finding:
    highest = run.by_dataset("rmsd", LADDER).max(axis=1)
    return Finding(f"highest: {_listed(highest)}", highest.max() < POOR_FROM)


def _ladder_mostly_good(run: Run) -> Finding:
    good = run.by_dataset("rmsd", LADDER).to_numpy() < GOOD_BELOW
    return Finding(f"{good.sum()} of {good.size}", good.mean() > 0.5)


def _sitewise_beat_harmonic(run: Run) -> Finding:
    rmsd = run.mean("rmsd", ["CPO", "PPD", "HM", "SHM"])
    return Finding(_listed(rmsd), rmsd[["CPO", "PPD"]].max() < rmsd[["HM", "SHM"]].min())


def _elbo_worse(run: Run) -> Finding:
    rmsd = run.mean("rmsd", ["ELBO", "GLIS", "VBIS"])
    return Finding(_listed(rmsd), rmsd["ELBO"] > LEVEL_FACTOR * rmsd[["GLIS", "VBIS"]].max())


def _map_beats_six(run: Run) -> Finding:
    rmsd = run.mean("rmsd", PAPER_METHODS)
    beaten = list(rmsd[rmsd > rmsd["MAP"]].sort_values().index)
    return Finding(f"{len(beaten)}: {', '.join(beaten) or 'none'}", len(beaten) == 6)


def _correlated(first: "pd.Series[float]", second: "pd.Series[float]") -> Finding:
    if min(first.nunique(), second.nunique()) == 1:
        raise CannotJudge("all methods are tied")
    spearman = first.rank().corr(second.rank())
    return Finding(f"{spearman:.2f}", spearman > CORRELATED_ABOVE)


def _time_order(run: Run) -> Finding:
    seconds = run.mean("seconds", [name for group in BY_SPEED.values() for name in group])
    means = {name: seconds[list(group)].mean() for name, group in BY_SPEED.items()}
    return Finding(
        "; ".join(f"{name} {mean:.3g} s" for name, mean in means.items()),
        all(quick < slow for quick, slow in pairwise(means.values())),
    )


def _consensus_claim(method: str, distance: int) -> Claim:
    def judge(run: Run) -> Finding:
        ours = run.consensus_distance("DS5", method)
        return Finding(str(ours), ours == distance)

    return Claim(
        f"consensus_{method.lower()}",
        f"On DS5, {method}'s consensus tree is at distance {distance} from the golden run's",
        f"Robinson-Foulds distance of replicate 1 is {distance}",
        str(distance),
        judge,
        of_accuracy=False,
    )


def _class_claim(method: str, wanted: str) -> Claim:
    bounds = {"acceptable": "from 0.01 to below 0.05", "poor": "0.05 or more"}[wanted]
    return Claim(
        f"{method.lower()}_{wanted}",
        f"{method} is {wanted}",
        f"mean RMSD is {bounds}",
        wanted,
        partial(_in_class, method=method, wanted=wanted),
    )


# fmt: off
CLAIMS = (
    Claim("gss_most_accurate", "GSS is the most accurate of the 19",
          "lowest mean RMSD", "rank 1 of 19",
          lambda run: _ranks_at(run.mean("rmsd", PAPER_METHODS), "GSS")),
    Claim("gss_most_precise", "GSS is the most precise",
          "lowest spread among the 14 random methods", "rank 1 of 14",
          lambda run: _ranks_at(run.spread(RANDOM), "GSS"), of_accuracy=False),
    Claim("glis_level_with_gss", "GLIS is level with GSS",
          "ratio of mean RMSDs is 0.5 to 2", "ratio about 1",
          partial(_level, method="GLIS", rivals=("GSS",))),
    Claim("vbis_level_with_glis", "VBIS is nearly as accurate as GLIS",
          "ratio of mean RMSDs is 0.5 to 2", "ratio a little above 1",
          partial(_level, method="VBIS", rivals=("GLIS",))),
    Claim("elbo_worse", "ELBO is clearly less accurate than GLIS and VBIS",
          "mean RMSD is more than twice that of each", "no number given",
          _elbo_worse),
    Claim("nmc_worst", "NMC is the least accurate of the 19",
          "highest mean RMSD", "rank 19 of 19",
          lambda run: _ranks_at(run.mean("rmsd", PAPER_METHODS), "NMC", last=True)),
    Claim("ladder_acceptable", "PS, MPS and SS are never poor",
          "RMSD is below 0.05 on every dataset", "all below 0.05",
          _ladder_acceptable),
    Claim("ladder_mostly_good", "PS, MPS and SS are mostly good",
          "RMSD is below 0.01 for over half of the pairs of method and dataset", "most of 15",
          _ladder_mostly_good),
    Claim("bs_level_with_ladder", "BS is level with PS, MPS and SS",
          "ratio of its mean RMSD to the mean of theirs is 0.5 to 2", "ratio about 1",
          partial(_level, method="BS", rivals=LADDER)),
    _class_claim("HM", "poor"),
    _class_claim("NS", "poor"),
    _class_claim("SHM", "acceptable"),
    Claim("sitewise_beat_harmonic", "CPO and PPD beat both harmonic means",
          "mean RMSD of each is below those of HM and SHM", "no number given",
          _sitewise_beat_harmonic),
    Claim("map_beats_six", "MAP beats six of the 19",
          "exactly 6 have a higher mean RMSD", "6",
          _map_beats_six),
    Claim("gl_best_deterministic", "GL is the most accurate of the deterministic methods",
          "lowest mean RMSD of ML, MAP, GL, BL and LL", "rank 1 of 5",
          lambda run: _ranks_at(run.mean("rmsd", DETERMINISTIC), "GL")),
    Claim("ll_spans_three", "LL spans all three classes",
          "each class occurs among DS1 to DS5", "good, acceptable and poor",
          partial(_spans, methods=("LL",), wanted={"good", "acceptable", "poor"})),
    Claim("quick_span_two", "ML, MAP, GL and BL lie on both sides of RMSD 0.01",
          "for each, good and acceptable occur among DS1 to DS5, and poor does not",
          "good and acceptable",
          partial(_spans, methods=("ML", "MAP", "GL", "BL"), wanted={"good", "acceptable"})),
    Claim("kl_agrees_with_rmsd", "KL divergence ranks the methods much as RMSD does",
          "Spearman correlation of mean KL and mean RMSD is above 0.5", "no number given",
          lambda run: _correlated(run.mean("kl", PAPER_METHODS), run.mean("rmsd", PAPER_METHODS))),
    Claim("spread_follows_rmsd", "Noisier methods are less accurate",
          "Spearman correlation of spread and mean RMSD is above 0.5", "no number given",
          lambda run: _correlated(run.spread(RANDOM), run.mean("rmsd", RANDOM))),
    _consensus_claim("GLIS", 0),
    _consensus_claim("ML", 4),
    _consensus_claim("NMC", 14),
    Claim("time_order", "Running time grows with the amount of sampling",
          "mean time rises from each group to the next", " < ".join(BY_SPEED),
          _time_order, of_accuracy=False),
    Claim("ladder_fifty_times_slower", "PS, MPS and SS take about 50 times as long as one chain",
          "ratio of mean times is 25 to 100", "ratio about 50",
          partial(_slower, slow=LADDER, quick=ONE_CHAIN, times=50, factor=LEVEL_FACTOR),
          of_accuracy=False),
    Claim("gss_thousand_times_slower", "GSS takes about 1,000 times as long as GLIS",
          "ratio of mean times is 316 to 3,162: its nearest power of ten is 1,000",
          "ratio about 1,000",
          partial(_slower, slow=("GSS",), quick=("GLIS",), times=1000, factor=10**0.5),
          of_accuracy=False),
)
# fmt: on


def judge_claims(run: Run, notes: Mapping[str, Mapping[str, str]] | None = None) -> pd.DataFrame:
    """One row a claim.

    `notes` has the sections "fails" and "holds", each from a claim's id to what was found about
    it on the paper's design. A note shows only on that design, and only under its verdict.
    """
    sections = notes or {}
    _require_known("section", sections, ("fails", "holds"))
    for section in sections.values():
        _require_known("claim", section, [claim.id for claim in CLAIMS])
    if not run.is_paper_design:
        sections = {}
    rows, single_runs = [], run.of_single_runs()
    for claim in CLAIMS:
        ours, verdict, lack = _verdict(claim, run)
        section = sections.get("holds" if verdict == "yes" else "fails", {})
        note = lack or " ".join(section.get(claim.id, "").split())
        single = _verdict(claim, single_runs)[:2] if claim.of_accuracy else ("", "")
        rows.append((*claim[:4], ours, verdict, *single, run.basis, note))
    columns = ["ours", "holds", "single_runs", "holds_for_single_runs", "basis", "note"]
    return pd.DataFrame(rows, columns=[*Claim._fields[:4], *columns])


def _verdict(claim: Claim, run: Run) -> tuple[str, str, str]:
    """Our figure, the verdict, and what the run lacks if there is none."""
    try:
        ours, holds = claim.judge(run)
    except CannotJudge as reason:
        return "", "cannot be judged", str(reason)
    return ours, "yes" if holds else "no", ""


def _require_known(kind: str, given: Iterable[str], known: Sequence[str]) -> None:
    if unknown := [name for name in given if name not in known]:
        raise InputError(
            f"the notes on the claims name the unknown {kind} {unknown[0]!r}; "
            f"use one of {', '.join(known)}"
        )
