"""Priors as MrBayes writes them, such as `exponential(2)`, with its defaults."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import NamedTuple

from treevidence.errors import InputError
from treevidence.models.substitution import PAIRS

DEFAULT_PRIOR_MEAN = 0.1

_MEANS = (1e-7, 100)
_RANGE = (1e-7, 1e7)  # of any other positive number in a prior
# Below this a Dirichlet puts mass on shares too small for a floating-point number.
_LEAST_CONCENTRATION = 0.05


class Distribution(NamedTuple):
    family: str
    numbers: tuple[float, ...] = ()

    def __str__(self) -> str:
        numbers = ",".join(f"{number:.12g}" for number in self.numbers)
        return f"{self.family}({numbers})" if numbers else self.family

    def repeated(self, count: int) -> "Distribution":
        """A single number stands for `count` equal ones."""
        return self._replace(numbers=self.numbers * count) if len(self.numbers) == 1 else self


FLAT = Distribution("dirichlet", (1.0,))
EXPONENTIAL = Distribution("exponential", (1 / DEFAULT_PRIOR_MEAN,))  # the number is the rate
_SHAPE = Distribution("exponential", (1.0,))
_PINVAR = Distribution("uniform", (0.0, 1.0))
GAMMADIR = Distribution("gammadir", (1.0, 0.1, 1.0, 1.0))


@dataclass(frozen=True)
class Priors:
    branches: Distribution = EXPONENTIAL
    rates: Distribution = FLAT
    frequencies: Distribution = FLAT
    shape: Distribution = _SHAPE
    pinvar: Distribution = _PINVAR
    multipliers: Distribution = FLAT


PARAMETERS = tuple(field.name for field in fields(Priors))[1:]

# For each family, how many numbers it may have. None is any count.
_FORMS: dict[str, dict[str, tuple[int, ...] | None]] = {
    "branches": {"exponential": (0, 1), "gammadir": (0, 4)},
    "rates": {"dirichlet": (1, 6), "beta": (2,), "fixed": (1, 6)},
    "frequencies": {"dirichlet": (1, 2, 4, 20), "fixed": (2, 4, 20)},
    "shape": {"exponential": (1,), "uniform": (2,), "fixed": (1,)},
    "pinvar": {"uniform": (2,), "beta": (2,), "fixed": (1,)},
    "multipliers": {"dirichlet": None, "fixed": (0,)},
}
_EXAMPLES = {
    "branches": "exponential, exponential(10), gammadir or gammadir(1,0.1,1,1)",
    "rates": "dirichlet(1,2,1,1,2,1), dirichlet(1), beta(2,1) or fixed(1,2,1,1,2,1)",
    "frequencies": "dirichlet(1), or with a number for each state, as dirichlet(1,2,2,1) or "
    "fixed(0.3,0.2,0.2,0.3)",
    "shape": "exponential(1), uniform(0,50) or fixed(0.5)",
    "pinvar": "uniform(0,1), beta(1,3) or fixed(0.2)",
    "multipliers": "dirichlet(1), dirichlet with a number for each subset, or fixed",
}
_SPELLED_OUT = {
    ("frequencies", "fixed(equal)"): "fixed(0.25,0.25,0.25,0.25)",
    ("multipliers", "variable"): str(FLAT),
}


def parse_priors(branch_prior: object, prior_mean: object, priors: object) -> Priors:
    """`priors` is None, a mapping of parameter to prior, or one or more `parameter=prior`."""
    chosen = {"branches": _branches(branch_prior, prior_mean)}
    for name, text in _pairs(priors):
        if name not in PARAMETERS:
            raise InputError(
                f"there is no prior {name!r}. The priors are {', '.join(PARAMETERS)}; that of the "
                "branch lengths has its own option"
            )
        if name in chosen:
            raise InputError(f"the prior of {name} is given twice; keep one")
        chosen[name] = _distribution(name, text, f"the prior of {name}")
    return Priors(**chosen)


def six_rates(prior: Distribution) -> Distribution:
    """The prior of rates with a number for each pair of bases.

    `beta(a,b)` gives a to the transitions and b to the transversions, and `fixed(k)` is kappa.
    """
    if prior.family == "dirichlet" or len(prior.numbers) == len(PAIRS):
        return prior.repeated(len(PAIRS))
    transition, transversion = (*prior.numbers, 1.0)[:2]
    numbers = tuple(transition if pair in {"AG", "CT"} else transversion for pair in PAIRS)
    return Distribution("fixed" if prior.family == "fixed" else "dirichlet", numbers)


def frequencies_prior(prior: Distribution, states: int) -> Distribution:
    """That of data with so many states.

    Equal numbers serve every kind of data. Others serve the kind that has a state for each, and
    leave the rest their default.
    """
    if len(prior.numbers) == states or len(prior.numbers) == 1:
        return prior
    is_equal = len(set(prior.numbers)) == 1
    return Distribution(prior.family, (1 / states,) * states) if is_equal else FLAT


def _pairs(priors: object) -> list[tuple[str, object]]:
    if priors is None:
        return []
    if isinstance(priors, Mapping):
        return [(str(name).strip().lower(), text) for name, text in priors.items()]
    is_listed = isinstance(priors, Iterable) and not isinstance(priors, str)
    pairs: list[tuple[str, object]] = []
    for item in priors if is_listed else [priors]:  # type: ignore[attr-defined]
        if not isinstance(item, str) or "=" not in item:
            raise InputError(f"a prior is written as in 'shape=exponential(2)', not {item!r}")
        name, text = item.split("=", 1)
        pairs.append((name.strip().lower(), text))
    return pairs


def _branches(text: object, mean: object) -> Distribution:
    prior = _distribution("branches", text, "branch_prior")
    if mean is None:
        default = GAMMADIR if prior.family == "gammadir" else EXPONENTIAL
        return prior if prior.numbers else default
    if prior != Distribution("exponential"):
        raise InputError(
            f"prior_mean must be left out beside the branch prior {prior}, which sets its own "
            "mean. It goes with the branch prior exponential"
        )
    low, high = _MEANS
    if isinstance(mean, bool) or not isinstance(mean, Real) or not low < float(mean) < high:
        raise InputError(
            f"prior_mean must be a number above {low:g} and below {high:g}, not {mean!r}"
        )
    return Distribution("exponential", (1 / float(mean),))


def _distribution(parameter: str, text: object, subject: str) -> Distribution:
    unreadable = InputError(f"{subject} must be written as {_EXAMPLES[parameter]}, not {text!r}")
    squeezed = "".join(str(text).lower().split()).removeprefix("unconstrained:")
    squeezed = _SPELLED_OUT.get((parameter, squeezed), squeezed)
    found = re.fullmatch(r"([a-z]{3,})(?:\((.*)\))?", squeezed)
    if not found:
        raise unreadable
    # MrBayes takes the start of a word for the word.
    family = next((name for name in _FORMS[parameter] if name.startswith(found[1])), None)
    try:
        numbers = tuple(map(float, found[2].split(","))) if found[2] else ()
    except ValueError:
        raise unreadable from None
    if family is None or (family == "gammadir" and found[1] != family):
        raise unreadable
    if family == "dirichlet" and len(set(numbers)) == 1 and parameter != "multipliers":
        numbers = numbers[:1]
    counts = _FORMS[parameter][family]
    if (len(numbers) not in counts if counts else not numbers) or not all(
        map(math.isfinite, numbers)
    ):
        raise unreadable
    prior = Distribution(family, numbers)
    if fault := prior_fault(parameter, prior):
        raise InputError(f"{subject} must be usable, but in {prior} {fault}")
    return prior


def prior_fault(parameter: str, prior: Distribution) -> str | None:
    """Why its numbers cannot be used, as a clause."""
    family, numbers = prior
    if parameter == "pinvar" and family == "fixed":
        return None if 0 <= numbers[0] < 1 else "the share is not from 0 to below 1"
    if family == "uniform":
        most = 1 if parameter == "pinvar" else _RANGE[1]
        is_good = 0 <= numbers[0] < numbers[1] <= most
        return None if is_good else f"the ends do not rise between 0 and {most:g}"
    if not all(_RANGE[0] <= number <= _RANGE[1] for number in numbers):
        return f"a number is not from {_RANGE[0]:g} to {_RANGE[1]:g}"
    if parameter == "branches" and len(numbers) == 1 and 1 / numbers[0] >= _MEANS[1]:
        return f"the mean, which is 1 over the number, is not below {_MEANS[1]}"
    concentrations = numbers if family in {"dirichlet", "beta"} else ()
    if family == "gammadir" and numbers:
        concentrations = (numbers[0], numbers[2], numbers[2] * numbers[3])
    if min(concentrations, default=1) < _LEAST_CONCENTRATION:
        return f"a shape or concentration is below {_LEAST_CONCENTRATION}"
    return None
