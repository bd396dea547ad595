"""Rough forecasts of time and memory, to size jobs and to ask a cluster for resources."""

import math
from collections.abc import Collection
from typing import NamedTuple

from treevidence.data.alphabets import DNA, PROTEIN
from treevidence.likelihood.kernels import kernel_for
from treevidence.marginal.estimators.table import Method
from treevidence.models.specification import Model
from treevidence.models.substitution import DEFAULT_CATEGORIES
from treevidence.settings import MAX_TARGET_DRAWS, PAPER_DRAWS, Settings

JOB_SECONDS = 180  # long enough to be worth queueing, short enough to lose in a crash
GSS_REFERENCE_LENGTH = 20  # times that of GSS by default

# CPU seconds a tree and replicate, at the default settings, for an alignment of the size of DS5.
_FAMILY_SECONDS = {
    "point": 0.002,
    "laplace": 0.003,
    "variational": 0.025,
    "importance": 0.02,
    "chain": 0.03,
    "ladder": 0.2,
    "reference ladder": 0.25,
    "nested": 0.2,
    "custom": 0.15,
}
_COST_A_CATEGORY = 3  # of the general kernel, against that of JC69
_SLOW_NODE = 10  # a time limit allows for a node this many times slower than the forecast


class Size(NamedTuple):
    taxa: int
    sites: int
    trees: int
    widening: int = 1


def widening(kinds: Collection[str]) -> int:
    """The states of a site, in fours. Memory grows with it, and time with its square."""
    return len(PROTEIN.states) // len(DNA.states) if "protein" in kinds else 1


def seconds_a_tree(method: Method, settings: Settings, size: Size) -> float:
    # Columns repeat more as an alignment grows, so cost rises more slowly than its length.
    scale = (size.taxa / 50) * (size.sites / 378) ** 0.5 * size.widening**2
    defaults = Settings()
    for name in ("draws", "chain_draws", "rungs", "live_points"):
        if name in method.settings and getattr(settings, name):
            scale *= max(1, getattr(settings, name) / (getattr(defaults, name) or PAPER_DRAWS))
    if "target_se" in method.settings and settings.target_se and not settings.draws:
        # Most trees stop far below the cap, but the time limit must cover those that reach it.
        scale *= MAX_TARGET_DRAWS / PAPER_DRAWS / _SLOW_NODE
    return _FAMILY_SECONDS[method.family] * scale


def gss_reference_seconds(file_bytes: int, trees: int) -> float:
    """Under JC69. Before the alignment is read, its file's size stands in for taxa times sites."""
    scale = max(1, file_bytes / (50 * 378))
    return GSS_REFERENCE_LENGTH * _FAMILY_SECONDS["reference ladder"] * scale * trees


def sampling_seconds(size: Size, precision: float) -> float:
    """Of one run of `infer`'s sampler. Even a coarse precision takes a least number of sweeps."""
    least = 2.5 * (size.taxa / 16) ** 1.5 * (size.sites / 700) ** 0.5 * size.widening**1.5
    return float(least * max(1, (size.taxa / 16) * (0.006 / precision) ** 2))


def sampling_megabytes(size: Size) -> int:
    """The interpreter and the draws, and the partial likelihoods of the sampler and of a fit."""
    return 1000 + size.taxa + math.ceil(512 * size.taxa * size.sites * size.widening / 1e6)


def model_cost(model: Model, is_partitioned: bool, *, is_dna: bool) -> int:
    """How many times the work of JC69. A partition's file may bring gamma rates of its own."""
    if is_dna and kernel_for(model).is_fast and not is_partitioned:
        return 1
    categories = max(model.substitution.categories, DEFAULT_CATEGORIES * is_partitioned)
    return _COST_A_CATEGORY * categories


def minutes_limit(seconds: float, attempt: int) -> int:
    return (5 + math.ceil(_SLOW_NODE * seconds / 60)) * 2 ** (attempt - 1)


def megabytes_limit(size: Size, stored_summaries: int, cost: int, attempt: int) -> int:
    """The interpreter, partial likelihoods for a vector of draws, and three copies of summaries."""
    partials = 1024 * size.taxa * size.sites * size.widening * math.ceil(cost / _COST_A_CATEGORY)
    summaries = 3 * stored_summaries * (30_000 + 32 * size.sites)
    return (500 + math.ceil((partials + summaries) / 1e6)) * 2 ** (attempt - 1)
