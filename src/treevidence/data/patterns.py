"""The distinct columns of an alignment, which are all that a likelihood needs of it."""

from collections.abc import Callable, Hashable
from functools import wraps
from itertools import permutations
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Alignment, Codes
from treevidence.data.alphabets import DNA, Alphabet

WIDEST_VECTOR = 8

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Patterns(NamedTuple):
    """Columns and how often each occurs, in order of increasing weight."""

    states: Codes  # taxa by patterns
    weights: NDArray[np.float64]
    alphabet: Alphabet
    subset: int = 0

    @property
    def constant_share(self) -> float:
        """Of the sites, as if one more had a change."""
        is_constant = np.bitwise_and.reduce(np.take(self.alphabet.sets, self.states), axis=0) > 0
        return float(self.weights @ is_constant / (self.weights.sum() + 1))

    def padded(self, lanes: int = WIDEST_VECTOR) -> "Patterns":
        """With empty patterns of no weight, so that the last vector of lanes is full."""
        extra = (0, -len(self.weights) % lanes)
        states = np.pad(self.states, ((0, 0), extra), constant_values=self.alphabet.missing)
        return self._replace(states=states, weights=np.pad(self.weights, extra))


def kept_with_alignment(
    function: Callable[Concatenate[Alignment, Arguments], Result],
) -> Callable[Concatenate[Alignment, Arguments], Result]:
    """Cache a function's results for as long as the alignment lives."""
    known: WeakKeyDictionary[Alignment, dict[Hashable, Any]] = WeakKeyDictionary()

    @wraps(function)
    def cached(
        alignment: Alignment, /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        results, key = known.setdefault(alignment, {}), (args, tuple(kwargs.items()))
        if key not in results:
            results[key] = function(alignment, *args, **kwargs)
        return results[key]

    return cached


@kept_with_alignment
def subset_patterns(
    alignment: Alignment, subsets: tuple[tuple[int, ...], ...] | None
) -> list[Patterns]:
    """Those of each subset of the sites, or else of all, and within that of each alphabet."""
    parts, numbers = [], alignment.alphabet_numbers()
    for subset, sites in enumerate(
        map(np.array, subsets) if subsets else [np.arange(len(numbers))]
    ):
        for number in np.unique(numbers[sites]):
            columns = alignment.states.T[sites[numbers[sites] == number]]
            merged = _merged(columns, np.ones(len(columns)), alignment.characters[number].alphabet)
            parts.append(merged._replace(subset=subset))
    return parts


@kept_with_alignment
def jc69_patterns(alignment: Alignment) -> Patterns:
    """Also merge columns that are equal up to a renaming of the bases, which JC69 cannot see.

    Under any other matrix this would give a wrong likelihood.
    """
    states, weights, *_ = subset_patterns(alignment, None)[0]
    smallest = _as_strings(states.T)
    for renaming in _renamings():
        renamed = _as_strings(renaming[states.T])
        smallest = np.where(renamed < smallest, renamed, smallest)
    return _merged(smallest.view(np.uint8).reshape(states.T.shape), weights, DNA)


@kept_with_alignment
def padded_jc69_patterns(alignment: Alignment) -> Patterns:
    return jc69_patterns(alignment).padded()


def _renamings() -> Codes:
    """For each permutation of the four bases, what becomes of each of the 16 states."""
    bits = (np.arange(16)[:, None] >> np.arange(4)) & 1
    return (bits @ (1 << np.array(list(permutations(range(4))))).T).T.astype(np.uint8)


def _as_strings(rows: Codes) -> NDArray[np.bytes_]:
    # No state is 0, so NumPy's trimming of trailing zero bytes loses nothing.
    return np.ascontiguousarray(rows).view(f"S{rows.shape[1]}").ravel()


def _merged(columns: Codes, counts: NDArray[np.float64], alphabet: Alphabet) -> Patterns:
    _, first, inverse = np.unique(_as_strings(columns), return_index=True, return_inverse=True)
    weights = np.bincount(inverse, counts).astype(np.float64)
    order = np.argsort(weights, kind="stable")
    return Patterns(np.ascontiguousarray(columns[first[order]].T), weights[order], alphabet)
