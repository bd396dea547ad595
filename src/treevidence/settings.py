"""The settings of the model and the methods, with the paper's values as defaults."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from treevidence.errors import InputError
from treevidence.models.specification import Model

DEFAULT_SEED = 1
PAPER_DRAWS = 10_000
CLIS_DRAWS = 4_096
MAX_TARGET_DRAWS = 1_000_000


@dataclass(frozen=True)
class Settings:
    model: Model = Model()  # noqa: RUF009 (it is frozen)
    draws: int | None = None  # of an importance sampler; None gives each its own default
    target_se: float | None = None  # of an importance sampler, which then chooses its draws
    chain_draws: int = 900  # nearly independent draws of a chain or a rung
    rungs: int = 50
    ladder_shape: float = 0.3
    live_points: int = 50
    shm_delta: float = 0.01

    def __post_init__(self) -> None:
        require_between("ladder_shape", self.ladder_shape, 0.01, 100)
        require_between("shm_delta", self.shm_delta, 0, 1)
        require_count("chain_draws", self.chain_draws, 50)
        require_count("rungs", self.rungs, 2)
        require_count("live_points", self.live_points, 5)
        if self.draws is not None:
            require_count("draws", self.draws, 10)
        if self.target_se is not None:
            require_between("target_se", self.target_se, 0, math.inf)


def require_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def require_between(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        upper = f" and below {high:g}" if math.isfinite(high) else ""
        raise InputError(f"{name} must be a number above {low:g}{upper}, not {value!r}")
