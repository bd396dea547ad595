"""Turn the warnings of many rows into a few sentences that say what to do."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Protocol

from treevidence.marginal.estimators.result import Doubt
from treevidence.marginal.fits.cube_root import MOST_CORRELATED
from treevidence.settings import MAX_TARGET_DRAWS
from treevidence.wording import first_few

SEPARATOR = "; "

_TREES_LISTED = 8
_INSTEAD = {"CL": "CLIS", "CLIS": "GSS", "BS": "GSS", "GSS": "CLIS"}
_ADVICE = {
    Doubt.WEIGHTS: "A few draws carry the estimate, so it may be low and its error too small. "
    "Use {instead} for these.",
    Doubt.CAP: f"The cap on draws ({MAX_TARGET_DRAWS:,} unless you set the draws) came before "
    "the target standard error.",
    Doubt.MODES: "The posterior has more than one peak, and the estimate may miss all but the "
    "highest. This is usual for a tree that fits badly; do not rely on its value.",
    Doubt.NO_MODE: "The posterior density rises without bound as lengths go to zero, as it does "
    "under gammadir when the data have few changes, so this value means little. Use CLIS.",
    Doubt.RIDGE: "The data fix a sum of branch lengths far better than its parts, as beside a "
    "saturated or mostly missing sequence, so the estimate may be low. Use {instead} for these.",
    Doubt.ROUGH: "The posterior is far from Gaussian, and the value may be off by 1 or more. "
    "Use {instead} for these.",
    Doubt.DIAGONAL: "Each parameter was fitted separately, which can put the value several log "
    f"units off. GL, BL and LL always do so, and other methods above {MOST_CORRELATED:,} "
    "parameters. Use {joint}.",
    Doubt.MIXING: "A chain had under a tenth of the effective draws asked for. Compare "
    "replicates, or raise chain_draws.",
    Doubt.ITERATION: "An iteration or a chain had not settled. Use {instead} for these.",
    Doubt.LADDER: "The rungs are too far apart, which biases the estimate. Raise rungs.",
}


class Warned(Protocol):
    @property
    def tree(self) -> int: ...
    @property
    def method(self) -> str: ...
    @property
    def warning(self) -> str: ...


def describe_warnings(rows: Iterable[Warned]) -> list[str]:
    """One sentence for each kind of warning and method, with the trees that it concerns."""
    trees: dict[tuple[str, Doubt], set[int]] = defaultdict(set)
    for row in rows:
        for doubt in filter(None, row.warning.split(SEPARATOR)):
            trees[row.method, Doubt(doubt)].add(row.tree)
    return [
        f"{method}: {doubt} for {_listed(sorted(positions))}. "
        + _ADVICE[doubt].format(instead=_instead(method), joint=_joint(method))
        for (method, doubt), positions in trees.items()
    ]


def _instead(method: str) -> str:
    """A search names its rows after both CL and CLIS."""
    return _INSTEAD.get(method.split("+")[-1], "CLIS or GSS")


def _joint(method: str) -> str:
    """A method that does see the correlations which this one ignored."""
    return "CL or CLIS" if method in {"GL", "BL", "LL"} else "GSS to check"


def _listed(positions: list[int]) -> str:
    return f"tree{'s' * (len(positions) > 1)} {first_few(positions, _TREES_LISTED)}"
