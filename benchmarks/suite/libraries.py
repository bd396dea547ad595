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
from suite.timing import race
from treevidence.arrays import Floats
from treevidence.likelihood.by_point.jc69 import JC69Likelihood

TOLERANCE = 1e-9  # relative, on the log likelihood


class Library(NamedTuple):
    driver: str
    module: str
    link: str
    package: str
    instruction_sets: tuple[str, ...]


LIBRARIES = {
    "libpll": Library("libpll", "libpll", "-lpll", "libpll-dev", ("AVX2", "AVX", "SSE", "scalar")),
    "BEAGLE": Library(
        "beagle", "hmsbeagle-1", "-lhmsbeagle", "libhmsbeagle-dev", ("AVX", "SSE", "scalar")
    ),
}


class Engine:
    def __init__(self, driver: ctypes.CDLL, handle: int, setting: str) -> None:
        self._driver, self._handle, self.setting = driver, ctypes.c_void_p(handle), setting
        weakref.finalize(self, driver.destroy, self._handle)

    def values(self, lengths: Floats, models: Floats | None = None) -> Floats:
        """Give it rows that are contiguous already, or the copy is charged to the peer.

        `models` has a row for each point, laid out as `Gtr` in driver.h. Without it, JC69.
        """
        rows, values = np.ascontiguousarray(lengths), np.empty(len(lengths))
        structs = None if models is None else np.ascontiguousarray(models).ctypes
        self._driver.evaluate(self._handle, len(rows), rows.ctypes, structs, values.ctypes)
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
    return fastest_settings(bench, dataset, 1, [lengths], ours)


def fastest_settings(
    bench: Bench, dataset: Dataset, categories: int, trial: list[Floats], ours: Floats
) -> dict[str, Engine]:
    """Time every setting of each library on the arguments `trial`. Each must give our answers."""
    fastest = {}
    for name, driver in drivers(bench)[0].items():
        engines = _engines(driver, LIBRARIES[name], dataset, categories)
        if not engines:
            raise BenchError(f"{name} is installed, but starts in none of its settings")
        for engine in engines:
            require_same_values(f"{name} ({engine.setting})", engine.values(*trial), ours)
        times = race({each: partial(each.values, *trial) for each in engines}, bench.size(7, 1))
        fastest[name] = min(times, key=times.__getitem__)
    return fastest


def require_same_values(peer: str, theirs: Floats, ours: Floats) -> None:
    difference = float(np.abs(theirs / ours - 1).max())
    require_agreement(f"relative to ours, the log likelihoods of {peer}", difference, TOLERANCE)


def _engines(
    driver: ctypes.CDLL, library: Library, dataset: Dataset, categories: int
) -> list[Engine]:
    columns, counts = np.unique(dataset.alignment.states, axis=1, return_counts=True)
    states, weights = np.ascontiguousarray(columns), counts.astype(np.float64)
    children = (np.argsort(dataset.top.parents[1:], kind="stable") + 1).astype(np.intc)
    data = (*states.shape, states.ctypes, weights.ctypes, children.ctypes, categories)
    engines = []
    for instructions, compact in product(library.instruction_sets, (True, False)):
        if handle := driver.create(*data, instructions.encode(), compact):
            tips = "tip states" if compact else "tip partials"
            engines.append(Engine(driver, handle, f"{instructions}, {tips}"))
    return engines
