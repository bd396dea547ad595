"""How far a run goes, and with what. It imports no numerical code, so that `--help` can."""

import math
from dataclasses import dataclass

from treevidence.settings import DEFAULT_SEED, require_between, require_count

AUTO = "auto"
EVIDENCE_FACTOR = 5  # the evidence's error may be this many times the precision


@dataclass(frozen=True)
class Limits:
    precision: float = 0.005
    seconds: float = 600
    seed: int = DEFAULT_SEED
    threads: int = 1
    are_defaults: bool = False  # the user gave neither a precision nor seconds

    def __post_init__(self) -> None:
        require_between("precision", self.precision, 0, 1)
        require_between("seconds", self.seconds, 0, math.inf)
        require_count("seed", self.seed, 0)
        require_count("threads", self.threads, 1)


def care_at(precision: float) -> float:
    """The share of the usual extra work to do. A coarse precision is asked for to save time."""
    return min(1, Limits.precision / precision) ** 2
