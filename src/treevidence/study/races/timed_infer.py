"""`infer` as a rival: on one thread and by the CPU's clock, so that no other job cuts it short."""

from collections.abc import Callable
from time import process_time

from treevidence.data.alignment import Alignment
from treevidence.mcmc.results import PosteriorSample, Progress, Splits
from treevidence.mcmc.sampling import sample_posterior
from treevidence.models.specification import Model

_OUT_OF_REACH = 1e-9  # a precision, so that the whole time is used


def sample_for(
    seconds: int,
    alignment: Alignment,
    model: Model,
    seed: int,
    watch: Callable[[Progress], None] | None = None,
) -> PosteriorSample:
    sample = sample_posterior(
        alignment,
        model,
        precision=_OUT_OF_REACH,
        seconds=seconds,
        seed=seed,
        on_progress=watch,
        clock=process_time,
    )
    if sample.stop == "interrupted":
        raise KeyboardInterrupt
    return sample


def shares_of(splits: Splits) -> dict[int, float]:
    return dict(zip(splits.splits, splits.probabilities.tolist(), strict=True))
