"""Find the highest peak of a likelihood or a posterior, and notice if there are others."""

from typing import NamedTuple

import numpy as np

from treevidence.errors import EstimationError
from treevidence.inference._maximise import maximise
from treevidence.model.arrays import Floats
from treevidence.model.gamma import Sum
from treevidence.model.posterior import Posterior

# Tolerances on the gain in log density that a further step promises.
TIGHT = 1e-9
LOOSE = 1e-5
_NOT_CONVERGED = 1e-4
_MOST_STEPS = 2000

_RESTARTS = 8
_SAME_HEIGHT = 0.01
_SAME_PLACE = 0.3  # in the logarithm of each parameter


class Mode(NamedTuple):
    point: Floats
    value: float  # without the prior's normalising constant
    has_rival: bool = False


class Objective(NamedTuple):
    """power * log L(t) + sum(a log t - b t), plus the logarithms of the sums."""

    posterior: Posterior
    a: Floats
    b: Floats
    sums: tuple[Sum, ...] = ()

    def climb(self, start: Floats, tolerance: float) -> Mode:
        likelihood, power = self.posterior.likelihood, self.posterior.power
        point, value, gain, steps = maximise(
            likelihood, start, power, self.a, self.b, self.sums, tolerance, _MOST_STEPS
        )
        if not (gain < max(_NOT_CONVERGED, tolerance) and np.isfinite(value)):
            raise EstimationError(
                f"the optimiser did not converge: after {steps} steps it expects to gain {gain:.2g}"
            )
        return Mode(point, value)

    def highest_mode(self, tolerance: float = TIGHT) -> Mode:
        """Climb from the usual start and, where the model says that peaks may hide, from others."""
        best = self.climb(self.posterior.start, tolerance)
        if best.point[: self.posterior.branches].max() < self.posterior.single_peak_below:
            return best
        has_rival = False
        # A fixed stream, since the methods that call this are deterministic.
        spreads = np.random.default_rng(0).uniform(-3, 2.5, (_RESTARTS, len(best.point)))
        for start in self.posterior.start * np.exp(spreads):
            try:
                other = self.climb(start, LOOSE)
            except EstimationError:
                continue
            if self._differ(best, other):
                has_rival = True
                if other.value > best.value:
                    best = self.climb(other.point, tolerance)
        return best._replace(has_rival=has_rival)

    def _differ(self, one: Mode, other: Mode) -> bool:
        if abs(one.value - other.value) > _SAME_HEIGHT:
            return True
        # Without a barrier at zero, one flat ridge can end in many places.
        return bool(self.a.all() and np.abs(np.log(one.point / other.point)).max() > _SAME_PLACE)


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


def _exponents(shapes: Floats, jacobian_power: float) -> Floats:
    return np.maximum(shapes - 1 + jacobian_power, shapes * jacobian_power)
