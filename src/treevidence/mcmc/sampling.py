"""Sample the posterior over trees until its runs agree, or until time is up."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from treevidence.data.alignment import Alignment
from treevidence.mcmc.checkpoint import Checkpoint
from treevidence.mcmc.context import RunContext
from treevidence.mcmc.deadline import Deadline
from treevidence.mcmc.diagnostics.convergence import BURN_INS, Assessment, Goals, assess, best_of
from treevidence.mcmc.ensemble import RUNS, Ensemble, Pace
from treevidence.mcmc.limits import EVIDENCE_FACTOR, care_at
from treevidence.mcmc.outcome import early_outcome, evidence_of, log_count, outcome
from treevidence.mcmc.pacing import is_evidence_out_of_reach, is_worth_more, shares_of_time
from treevidence.mcmc.proposal.slow_splits import SlowSplits
from treevidence.mcmc.results import Doubts, PosteriorSample, Progress, Stop
from treevidence.models.specification import Model
from treevidence.trees.constraints import Constraint
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import OutOfTimeError

_FIT_SHARE = 0.15  # of the time, at most, for the first fit
_LEAST_LENGTH = 0.5  # see `Goals`
_LOOK_GROWTH = 1.1  # the runs are assessed each time that they have grown by this factor
_SPARE_SECONDS, _SPARE_SHARE = 25.0, 0.25  # see `is_worth_more`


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
    checkpoint: Checkpoint | None = None,
) -> PosteriorSample:
    """`precision` bounds the splits' root mean square error. Ctrl-C returns what there is.

    Two of the runs begin at `start`. `seconds` are those of `clock`. If they are what is left of a
    limit, give that as `allowance`, so that the numbers do not depend on the time already spent.
    With `gives_up_evidence`, a converged tree ends the run if the evidence is out of reach.
    The runs go on from what `checkpoint` holds, and are saved there.
    """
    allowance = seconds if allowance is None else allowance
    spare = min(_SPARE_SECONDS * care_at(precision), _SPARE_SHARE * allowance)
    sampler = Sampler(
        alignment, model, None, seconds, threads, seed, on_progress, clock, checkpoint=checkpoint
    )
    patience = allowance * min(sampler.context.threads, RUNS) if gives_up_evidence else math.inf
    goals = Goals(precision, EVIDENCE_FACTOR * precision, max(care_at(precision), _LEAST_LENGTH))
    with sampler.deadline.heeding_ctrl_c():
        stop, doubts = sampler.run(goals, start, spare, patience, _FIT_SHARE * allowance)
        if sampler.latest is None:
            return early_outcome(sampler.ensemble, stop, sampler.times())
        sample = outcome(sampler.ensemble, sampler.latest, stop, doubts, sampler.times)
    # A signal that came as the runs ended must still keep the tests of clades from starting.
    stop = "interrupted" if sampler.deadline.is_interrupted else stop
    return replace(sample, stop=stop, more_seconds=sampler.more_seconds(precision))


class Sampler:
    def __init__(
        self,
        alignment: Alignment,
        model: Model,
        tested: Constraint | None,
        seconds: float,
        threads: int,
        seed: int,
        on_progress: Callable[[Progress], None] | None,
        clock: Callable[[], float] = time.monotonic,
        leads: Sequence[Topology] = (),
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._began = time.monotonic(), time.process_time()
        self.deadline = Deadline(seconds, clock)
        self.context = RunContext(
            alignment,
            model,
            tested,
            seed=seed,
            threads=threads,
            deadline=self.deadline,
            on_wait=self._wait,
        )
        self.ensemble = Ensemble(self.context, leads)
        self.latest: Assessment | None = None
        self._on_progress, self._checkpoint = on_progress, checkpoint
        self._assessed = 0  # the sweeps of each run that `latest` has seen
        if checkpoint is not None:
            checkpoint.load(self.ensemble)

    def run(
        self,
        goals: Goals,
        start: Topology | None,
        spare: float = 0,
        patience: float = math.inf,
        fit: float = math.inf,
    ) -> tuple[Stop, Doubts]:
        """Why it ended, and what is in doubt. The last three are seconds of counted work: for going
        beyond the goals, within which the evidence must be of use, and for the first fit.
        """
        ensemble, stop = self.ensemble, None
        try:
            self._show()
            ensemble.settle(start, fit)
            while True:
                sampled, assessed = ensemble.sampled, ensemble.pace.assessed
                # They are equal only if the runs were saved just after they had been assessed.
                if sampled and (sampled >= _LOOK_GROWTH * assessed or sampled == assessed):
                    latest = self._assess(goals)
                    self._show()
                    shares = shares_of_time(ensemble, latest, goals)
                    ensemble.pace = Pace(sampled, shares, SlowSplits.of(latest.splits))
                    if stop := self._ending(latest, goals, spare, patience):
                        break
                elif sampled and self.latest is None:
                    self._assess(goals)
                if self._checkpoint is not None:
                    self._checkpoint.save_if_due(ensemble)
                ensemble.advance()
        except OutOfTimeError:
            stop = "interrupted" if self.deadline.is_interrupted else "time"
        except KeyboardInterrupt:
            stop, self.deadline.is_interrupted = "interrupted", True
            self._on_progress = None
        if self._checkpoint is not None:
            self._checkpoint.save(ensemble)
        if ensemble.sampled > self._assessed:
            self._assess(goals)
        # Otherwise the two refer to each other, and their memory outlasts many later analyses.
        self.context.on_wait = lambda: None
        if self.latest is None:
            return stop, Doubts(("The runs had not yet settled.",))
        doubts = self.latest.doubts(goals, self._trips)
        if stop != "converged" and not doubts.all:
            last = "The errors are small enough, but the run was ended before its last check."
            doubts = Doubts(evidence=(last,))
        return stop, doubts

    def times(self) -> tuple[float, float]:
        """By the wall clock, and of the CPU."""
        return time.monotonic() - self._began[0], time.process_time() - self._began[1]

    def more_seconds(self, precision: float) -> float:
        """That the tree needs, at the pace so far."""
        if self.latest is None:
            return math.nan
        shortfall = self.latest.tree_shortfall(precision, self._trips)
        return max(shortfall - 1, 0) * self.ensemble.seconds

    @property
    def _trips(self) -> int:
        return min(scout.trips for scout in self.ensemble.scouts)

    def _ending(
        self, latest: Assessment, goals: Goals, spare: float, patience: float
    ) -> Stop | None:
        doubts = latest.doubts(goals, self._trips)
        if doubts.tree or is_worth_more(self.ensemble, latest, goals.splits, spare):
            return None
        if not doubts.evidence:
            return "converged"
        if math.isfinite(patience) and math.isnan(log_count(self.context)):
            return "time"  # the evidence would never be given
        is_futile = is_evidence_out_of_reach(self.ensemble, latest, goals.evidence, patience)
        return "time" if is_futile else None

    def _assess(self, goals: Goals) -> Assessment:
        histories = self.ensemble.histories
        tasks = [partial(lambda share, _: assess(histories, share), share) for share in BURN_INS]
        self.latest = best_of(self.context.run(tasks), goals.splits)
        self._assessed = self.ensemble.sampled
        return self.latest

    def _wait(self) -> None:
        self._show()
        if self._checkpoint is not None:
            self._checkpoint.save_if_due(self.ensemble)

    def _show(self) -> None:
        if self._on_progress is None:
            return
        walkers, latest = list(self.ensemble.walkers.values()), self.latest
        heights = [each.latest.log_likelihoods[-1] for each in walkers if each.latest is not None]
        errors = math.inf, math.nan, math.inf
        if latest is not None:
            errors = latest.splits.error, *evidence_of(latest, self.context)
        self._on_progress(
            Progress(
                "settling" if latest is None else "sampling",
                self.times()[0],
                sum(walker.sweeps for walker in walkers),
                *errors,
                latest.splits.named if latest else None,
                float(max(heights, default=math.nan)),
                sum(walker.settled is not None for walker in walkers),
            )
        )
