"""libpll and BEAGLE on a dataset's top tree, in every setting that they offer."""

import ctypes
import weakref
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from suite.bench import Bench, BenchError, require_agreement
from suite.datasets import Dataset, load
from suite.peers import MissingPeer, find_library
from suite.points import first_matrix
from suite.timing import race
from treevidence.arrays import Floats
from treevidence.data.alphabets import MOST_CODES
from treevidence.likelihood.by_point.jc69 import JC69Likelihood
from treevidence.models.specification import Model

TOLERANCE = 1e-9  # relative, on the log likelihood
SINGLE_TOLERANCE = 1e-5  # where ours is in single precision


class Library(NamedTuple):
    driver: str
    module: str
    link: str
    package: str
    instruction_sets: tuple[str, ...]
    in_single: tuple[str, ...] = ()  # more settings, which are fair where ours is in single too


LIBRARIES = {
    "libpll": Library("libpll", "libpll", "-lpll", "libpll-dev", ("AVX2", "AVX", "SSE", "scalar")),
    "BEAGLE": Library(
        "beagle",
        "hmsbeagle-1",
        "-lhmsbeagle",
        "libhmsbeagle-dev",
        ("AVX", "SSE", "scalar"),
        ("single",),
    ),
}


class Engine:
    def __init__(self, driver: ctypes.CDLL, handle: int, setting: str) -> None:
        self._driver, self._handle, self.setting = driver, ctypes.c_void_p(handle), setting
        weakref.finalize(self, driver.destroy, self._handle)

    def values(
        self, lengths: Floats, category_rates: Floats | None = None, matrices: Floats | None = None
    ) -> Floats:
        """As in driver.h. Give it contiguous rows, or the copy is charged to the peer."""
        arrays = [
            None if rows is None else np.ascontiguousarray(rows).ctypes
            for rows in (lengths, category_rates, matrices)
        ]
        values = np.empty(len(lengths))
        self._driver.evaluate(self._handle, len(lengths), *arrays, values.ctypes)
        return values


@cache
def drivers(bench: Bench) -> tuple[dict[str, ctypes.CDLL], list[str]]:
    """Those that compile, and a sentence about each of the others."""
    found, notes = {}, []
    for name, library in LIBRARIES.items():
        try:
            found[name] = find_library(bench, *library[:4])
            found[name].create.restype = ctypes.c_void_p
        except MissingPeer as missing:
            notes.append(f"{name}: {missing}")
    return found, notes


@cache
def fastest_engines(bench: Bench, dataset_name: str) -> dict[str, Engine]:
    """For each library found, the fastest setting under JC69."""
    dataset = load(dataset_name)
    lengths = np.ascontiguousarray(dataset.lengths(bench.size(64, 8)))
    ours = JC69Likelihood(dataset.alignment, dataset.top).values(lengths)
    return fastest_settings(bench, dataset, Model(), [lengths], ours)


def fastest_settings(
    bench: Bench,
    dataset: Dataset,
    model: Model,
    trial: list[Floats],
    ours: Floats,
    *,
    is_single: bool = False,
) -> dict[str, Engine]:
    """Time every setting of each library on the arguments `trial`. Each must give our answers."""
    fastest = {}
    for name, driver in drivers(bench)[0].items():
        settings = LIBRARIES[name].instruction_sets + LIBRARIES[name].in_single * is_single
        engines = _engines(driver, settings, dataset, model)
        if not engines:
            raise BenchError(f"{name} is installed, but starts in none of its settings")
        for engine in engines:
            peer = f"{name} ({engine.setting})"
            require_same_values(peer, engine.values(*trial), ours, is_single=is_single)
        times = race({each: partial(each.values, *trial) for each in engines}, bench.size(7, 1))
        fastest[name] = min(times, key=times.__getitem__)
    return fastest


def require_same_values(
    peer: str, theirs: Floats, ours: Floats, *, is_single: bool = False
) -> None:
    difference = float(np.abs(theirs / ours - 1).max())
    tolerance = SINGLE_TOLERANCE if is_single else TOLERANCE
    require_agreement(f"relative to ours, the log likelihoods of {peer}", difference, tolerance)


def _engines(
    driver: ctypes.CDLL, instruction_sets: tuple[str, ...], dataset: Dataset, model: Model
) -> list[Engine]:
    ((alphabet, _),) = dataset.alignment.characters
    columns, counts = np.unique(dataset.alignment.states, axis=1, return_counts=True)
    codes, weights = np.ascontiguousarray(columns), counts.astype(np.float64)
    sets = np.pad(alphabet.sets, (0, MOST_CODES - len(alphabet.sets))).astype(np.uint32)
    children = (np.argsort(dataset.top.parents[1:], kind="stable") + 1).astype(np.intc)
    data = (*codes.shape, len(alphabet.states), codes.ctypes, sets.ctypes, weights.ctypes)
    data += (children.ctypes, model.substitution.categories, first_matrix(model).ctypes)
    engines = []
    for instructions, compact in product(instruction_sets, (True, False)):
        if handle := driver.create(*data, instructions.encode(), compact):
            tips = "tip states" if compact else "tip partials"
            engines.append(Engine(driver, handle, f"{instructions}, {tips}"))
    return engines
