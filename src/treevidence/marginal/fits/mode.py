"""Find the highest peak of a likelihood or a posterior, and notice if there are others."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.errors import EstimationError
from treevidence.likelihood.by_point._base import OutOfWorkError
from treevidence.marginal.fits._maximise import maximise
from treevidence.marginal.posterior import Posterior
from treevidence.models.gamma_product import Sum

# Tolerances on the gain in log density that a further step promises.
TIGHT = 1e-9
LOOSE = 1e-5
_NOT_CONVERGED = 1e-4
_MOST_STEPS = 2000

_RESTARTS = 8
_FEWER_RESTARTS = 2  # with a model's own parameters, where a climb costs far more
_IF_RUGGED = 6  # times as many, once they have found a second peak
_MOST_MODES = 30
_SAME_HEIGHT = 0.01
_SAME_PLACE = 0.3  # in the logarithm of each parameter
RIVAL_DEPTH = 10  # a peak further below the highest holds too little to matter
_COLLAPSED = 1e-10  # a tree's length


class Mode(NamedTuple):
    point: Floats
    value: float  # without the prior's normalising constant
    rivals: tuple["Mode", ...] = ()
    tolerance: float = math.inf  # of the climb that ended here

    @property
    def has_rival(self) -> bool:
        return bool(self.rivals)


class StalledError(EstimationError):
    def __init__(self, value: float, gain: float, steps: int) -> None:
        super().__init__(
            f"the optimiser did not converge: after {steps} steps it expects to gain {gain:.2g}"
        )
        self.value = value


class Objective(NamedTuple):
    """power * log L(t) + sum(a log t - b t), plus the logarithms of the sums."""

    posterior: Posterior
    a: Floats
    b: Floats
    sums: tuple[Sum, ...] = ()

    def climb(self, start: Floats, tolerance: float) -> Mode:
        """The peak uphill from the point `start`, to within `tolerance` of its height."""
        point, value, gain, steps = self._maximise(start, tolerance, _MOST_STEPS)
        if not (gain < max(_NOT_CONVERGED, tolerance) and np.isfinite(value)):
            raise StalledError(value, gain, steps)
        return Mode(point, value, tolerance=tolerance)

    def approach(self, start: Floats, tolerance: float, steps: int) -> Floats:
        """As near to the peak as so many steps come."""
        return self._maximise(start, tolerance, steps)[0]

    def highest_mode(self, tolerance: float = TIGHT) -> Mode:
        """Climb from the usual start and, where the model says that peaks may hide, from others."""
        first = self._off_plateau(self.climb(self.posterior.start, tolerance), tolerance)
        count = _FEWER_RESTARTS if self.posterior.other_names else _RESTARTS
        starts, modes = self._scattered_starts(first, _IF_RUGGED * count), [first]
        with self._searching():
            self._add_modes(modes, islice(starts, count), tolerance)
            is_rugged = len(modes) > 1
            # These find the highest peaks soonest, so they come first in case work runs out.
            explored = self._add_explanations(modes, None, tolerance)
            if is_rugged:
                self._add_modes(modes, starts, tolerance)
                self._add_explanations(modes, explored, tolerance)
        best, *others = sorted(modes, key=lambda mode: -mode.value)
        if best is not modes[0]:
            best = self._refined(best, min(tolerance, LOOSE))
        return best._replace(rivals=tuple(m for m in others if m.value > best.value - RIVAL_DEPTH))

    def new_modes(
        self, starts: Iterable[Floats], known: list[Mode], tolerance: float
    ) -> list[Mode]:
        """The distinct modes uphill from the starts, but for the known ones."""
        modes = list(known)
        self._add_modes(modes, starts, tolerance)
        return modes[len(known) :]

    @contextmanager
    def _searching(self) -> Iterator[None]:
        """End the block early once it has done the posterior's `search_work`."""
        likelihood, work = self.posterior.likelihood, self.posterior.search_work
        if work >= likelihood.allowance:
            yield
            return
        kept_back, likelihood.allowance = likelihood.allowance - work, work
        with suppress(OutOfWorkError):
            yield
        likelihood.allowance += kept_back

    def _add_modes(self, modes: list[Mode], starts: Iterable[Floats], tolerance: float) -> None:
        for start in starts:
            self._add_mode(modes, start, tolerance)

    def _add_mode(self, modes: list[Mode], start: Floats, tolerance: float) -> Mode | None:
        """Climb, and add the peak if it is new. Return it in any case, unless the climb fails."""
        try:
            other = self.climb(start, max(tolerance, LOOSE))
            # Two climbs that stop early can seem to end on different peaks.
            if tolerance > LOOSE and self._is_new(other, modes):
                modes[:] = [self._refined(mode, LOOSE) for mode in modes]
                other = self._refined(other, LOOSE)
        except StalledError:
            return None
        if self._is_new(other, modes):
            modes.append(other)
        return other

    def _add_explanations(self, modes: list[Mode], explored: int | None, tolerance: float) -> int:
        """Try the posterior's `other_starts` from each mode that is highest; return its index."""
        while True:
            best = max(range(len(modes)), key=lambda index: modes[index].value)
            if best == explored or not self.posterior.other_starts or len(modes) >= _MOST_MODES:
                return best
            origin, explored = modes[best].point, best
            for joint, *singles in self.posterior.other_starts(origin):
                found = self._add_mode(modes, joint, tolerance)
                if found and self._differ(found, modes[best]):
                    # A subset that came back to where it was would do so alone too.
                    left = np.abs(np.log(found.point / origin)) > _SAME_PLACE
                    left[: self.posterior.branches] = False
                    hopeful = (one for one in singles if not np.allclose(one[left], origin[left]))
                    self._add_modes(modes, hopeful, tolerance)

    def _refined(self, mode: Mode, tolerance: float) -> Mode:
        return mode if mode.tolerance <= tolerance else self.climb(mode.point, tolerance)

    def _off_plateau(self, mode: Mode, tolerance: float) -> Mode:
        """A long step can pass a peak and land where no slope leads back, so try from the edge."""
        lengths, others = np.split(mode.point, [self.posterior.branches])
        edges = self.posterior.plateau_edges
        # A barrier at zero gives the plateau a slope.
        if self.a.all() or (others >= edges).all():
            return mode
        start = np.append(lengths, np.maximum(others, edges))
        with suppress(StalledError):
            return max(mode, self.climb(start, tolerance), key=lambda each: each.value)
        return mode

    def _scattered_starts(self, best: Mode, count: int) -> Iterator[Floats]:
        posterior, branches = self.posterior, self.posterior.branches
        if best.point[:branches].max() < posterior.single_peak_below:
            return
        # A fixed stream, since the methods that call this are deterministic.
        for spreads in np.random.default_rng(0).uniform(-3, 2.5, (count, len(best.point))):
            lengths = posterior.start[:branches] * np.exp(spreads[:branches])
            yield np.append(lengths, best.point[branches:] * np.exp(spreads[branches:] / 2))

    def _is_new(self, other: Mode, modes: list[Mode]) -> bool:
        return all(self._differ(mode, other) for mode in modes)

    def _differ(self, one: Mode, other: Mode) -> bool:
        if self.a.all():
            return are_apart(one.point, other.point)
        # Without a barrier at zero, one flat ridge can end in many places, with no dip between.
        _, between, _, _ = self._maximise((one.point + other.point) / 2, 0, 0)
        return max(one.value, other.value) - min(one.value, other.value, between) > _SAME_HEIGHT

    def _maximise(
        self, start: Floats, tolerance: float, steps: int
    ) -> tuple[Floats, float, float, int]:
        likelihood, power = self.posterior.likelihood, self.posterior.power
        start, terms = np.ascontiguousarray(start), (power, self.a, self.b, self.sums)
        return maximise(likelihood, start, self.posterior.branches, *terms, tolerance, steps)


def are_apart(one: Floats, other: Floats) -> bool:
    return bool(np.abs(np.log(one / other)).max(initial=0) > _SAME_PLACE)


def likelihood_objective(posterior: Posterior) -> Objective:
    zeros = np.zeros(posterior.dimension)
    return Objective(posterior, zeros, zeros)


def density_objective(posterior: Posterior, jacobian_power: float = 0) -> Objective:
    """The posterior density times the product of t ** jacobian_power.

    With a power above 0 there is always a mode. The density is then that of the shares within
    each of the prior's sums, and the factor of a shape below 1 is t ** (shape * power).
    """
    prior, rest = posterior.prior, 1 - jacobian_power
    if not jacobian_power:
        return Objective(posterior, prior.shapes - 1, prior.rates, prior.sums)
    a = _exponents(prior.shapes, jacobian_power)
    sums = []
    for group in prior.sums:
        count, shapes = group.stop - group.start, prior.shapes[group.members].sum()
        if not group.offset:
            power = _exponents(group.power + shapes, jacobian_power) - a[group.members].sum()
        elif prior.rates[group.members].any():
            power = group.power + rest * (count + 1)
        else:
            power = -_exponents(-group.power - shapes, jacobian_power) - a[group.members].sum()
        sums.append(group._replace(power=float(power)))
    return Objective(posterior, a, prior.rates, tuple(sums))


def posterior_mode(posterior: Posterior, tolerance: float = TIGHT) -> tuple[Mode, bool]:
    """The maximum a posteriori and True or, if the density has no bound, a stand-in and False.

    It has none if a prior has a pole at zero, or if under `gammadir` the data have fewer changes
    than the tree has branches. The stand-in is the mode in the square roots.
    """
    prior = posterior.prior
    may_collapse = any(not group.offset for group in prior.sums)
    if not may_collapse and prior.shapes.min() >= 1:
        return density_objective(posterior).highest_mode(tolerance), True
    stand_in = density_objective(posterior, 0.5).highest_mode(LOOSE)
    if prior.shapes.min() >= 1:
        with suppress(EstimationError):
            mode = density_objective(posterior).climb(stand_in.point, tolerance)
            if mode.point[: posterior.branches].sum() > _COLLAPSED:
                return mode._replace(rivals=stand_in.rivals), True
    height = float(posterior.log_density(stand_in.point[None])[0]) - prior.log_normaliser
    return stand_in._replace(value=height), False


def _exponents(shapes: Floats, jacobian_power: float) -> Floats:
    return np.maximum(shapes - 1 + jacobian_power, shapes * jacobian_power)
