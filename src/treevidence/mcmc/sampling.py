"""Sample the posterior over trees until independent runs agree, or until time is up."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

from treevidence.data.alignment import Alignment
from treevidence.mcmc.context import Constraint, OutOfTimeError, RunContext
from treevidence.mcmc.deadline import Deadline
from treevidence.mcmc.diagnostics.convergence import BURN_INS, Assessment, assess
from treevidence.mcmc.ensemble import RUNS, Ensemble
from treevidence.mcmc.limits import EVIDENCE_FACTOR
from treevidence.mcmc.outcome import early_outcome, log_topology_count, outcome
from treevidence.mcmc.results import Doubts, PosteriorSample, Progress, Stop
from treevidence.models.specification import Model
from treevidence.trees.topology import Topology

_LOOK_GROWTH = 1.1  # the runs are assessed each time that they have grown by this factor
_SPARE_SECONDS, _SPARE_SHARE = 25.0, 0.25  # see `_is_worth_more`


def sample_posterior(
    alignment: Alignment,
    model: Model,
    *,
    precision: float = 0.005,
    seconds: float = 600.0,
    threads: int = 1,
    seed: int = 0,
    start: Topology | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    clock: Callable[[], float] = time.monotonic,
    allowance: float | None = None,
    gives_up_evidence: bool = False,
) -> PosteriorSample:
    """`precision` bounds the splits' root mean square error. Ctrl-C returns what there is.

    Two of the runs begin at `start`. `seconds` are those of `clock`. If they are what is left of a
    limit, give that as `allowance`, so that the numbers do not depend on the time already spent.
    With `gives_up_evidence`, a converged tree ends the run if the evidence is out of reach.
    """
    spare = min(_SPARE_SECONDS, _SPARE_SHARE * (seconds if allowance is None else allowance))
    sampler = Sampler(alignment, model, Constraint(), seconds, threads, seed, on_progress, clock)
    with sampler.deadline.heeding_ctrl_c():
        stop, doubts = sampler.run(precision, EVIDENCE_FACTOR * precision, start, spare)
        if sampler.latest is None:
            return early_outcome(sampler.ensemble, stop, sampler.times())
        return outcome(sampler.ensemble, sampler.latest, stop, doubts, sampler.times)


class Sampler:
    def __init__(
        self,
        alignment: Alignment,
        model: Model,
        constraint: Constraint,
        seconds: float,
        threads: int,
        seed: int,
        on_progress: Callable[[Progress], None] | None,
        clock: Callable[[], float] = time.monotonic,
        leads: Sequence[Topology] = (),
    ) -> None:
        self._began = time.monotonic(), time.process_time()
        self.deadline = Deadline(seconds, clock)
        self.context = RunContext(
            alignment,
            model,
            constraint,
            seed=seed,
            threads=threads,
            deadline=self.deadline,
            on_wait=self._show,
        )
        self.ensemble = Ensemble(self.context, leads)
        self.latest: Assessment | None = None
        self._on_progress, self._assessed = on_progress, 0

    def run(
        self, precision: float, evidence_precision: float, start: Topology | None, spare: float = 0
    ) -> tuple[Stop, Doubts]:
        """Why it ended, and what is in doubt."""
        stop: Stop = "converged"
        goals = precision, evidence_precision
        try:
            self._show()
            self.ensemble.explore(start)
            while self._doubts(*goals).all or self._is_worth_more(precision, spare):
                self.ensemble.advance()
                if self.ensemble.sampled >= _LOOK_GROWTH * self._assessed:
                    self._assess(*goals)
                    self._show()
        except OutOfTimeError:
            stop = "interrupted" if self.deadline.is_interrupted else "time"
        except KeyboardInterrupt:
            stop, self.deadline.is_interrupted = "interrupted", True
            self._on_progress = None
        if self.ensemble.sampled > self._assessed:
            self._assess(*goals)
        doubts = self._doubts(*goals)
        if stop != "converged" and not doubts.all:
            last = "The errors are small enough, but the run was ended before its last check."
            doubts = Doubts(evidence=(last,))
        return stop, doubts

    def times(self) -> tuple[float, float]:
        """By the wall clock, and of the CPU."""
        return time.monotonic() - self._began[0], time.process_time() - self._began[1]

    def _is_worth_more(self, precision: float, spare: float) -> bool:
        """Aim below the precision while the run has cost less than `spare` seconds.

        One slow mode often rules the errors of all splits, and they then stray together, by twice
        their error in one run of twenty.
        """
        cost = RUNS * self._assessed * self.context.sweep_seconds
        if self.latest is None or cost >= spare:
            return False
        return self.latest.splits.error > precision * max(1 / 3, math.sqrt(cost / spare))

    def _doubts(self, precision: float, evidence_precision: float) -> Doubts:
        if self.latest is None:
            return Doubts(("The runs had not yet settled.",))
        return self.latest.doubts(
            precision, evidence_precision, min(scout.trips for scout in self.ensemble.scouts)
        )

    def _assess(self, precision: float, evidence_precision: float) -> None:
        histories = self.ensemble.histories
        tasks = [partial(lambda share, _: assess(histories, share), share) for share in BURN_INS]
        choices = self.context.run(tasks)
        self.latest = min(choices, key=lambda each: each.shortfall(precision, evidence_precision))
        self._assessed = self.ensemble.sampled

    def _show(self) -> None:
        if self._on_progress is None:
            return
        seconds, latest = self.times()[0], self.latest
        sweeps = sum(walker.sweeps for walker in list(self.ensemble.walkers.values()))
        if latest is None:
            progress = Progress("settling", seconds, sweeps, math.inf, math.nan, math.inf)
        else:
            log_evidence = latest.bridge.log_evidence - log_topology_count(self.context.target.taxa)
            errors = latest.splits.error, log_evidence, latest.bridge.std_error
            progress = Progress("sampling", seconds, sweeps, *errors, latest.splits.named)
        self._on_progress(progress)
