"""Run methods on trees: the one path that the library, the command and the workflow share."""

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from threading import Event
from time import thread_time
from typing import Any, NamedTuple

import numpy as np

from treevidence.data.alignment import Alignment
from treevidence.errors import EstimationError
from treevidence.likelihood.kernels import kernel_for
from treevidence.marginal.estimators.advice import SEPARATOR, describe_warnings
from treevidence.marginal.estimators.custom import run_own
from treevidence.marginal.estimators.result import Estimate, Summary
from treevidence.marginal.estimators.table import FAMILIES, Method
from treevidence.marginal.posterior import Posterior
from treevidence.models.gamma_rates import rate_table
from treevidence.models.specification import Model
from treevidence.settings import DEFAULT_SEED, Settings
from treevidence.threads import map_in_threads
from treevidence.trees.input_tree import Tree

__all__ = ["Row", "Summaries", "describe_warnings", "estimate_rows", "summarise_family"]

Summaries = dict[tuple[str, int, int], Summary]  # by family, tree and replicate


class Row(NamedTuple):
    tree: int
    method: str
    replicate: int
    log_marginal: float
    std_error: float
    ess: float
    pareto_k: float
    seconds: float
    warning: str


def estimate_rows(
    alignment: Alignment,
    trees: Sequence[Tree],
    methods: Sequence[Method],
    settings: Settings,
    *,
    replicates: Sequence[int] = (1,),
    seed: int = DEFAULT_SEED,
    threads: int = 1,
    summaries: Mapping[tuple[str, int, int], Summary] | None = None,
    on_tree: Callable[[], None] | None = None,
) -> list[Row]:
    """Rows by tree, method and replicate. `summaries` stand in for the chains that made them."""
    _prepare(alignment, settings.model, [method.function for method in methods])

    def rows_of(tree: Tree, stop: Event) -> list[Row]:
        job = _TreeJob(alignment, tree, settings, seed, stop, summaries or {})
        return [
            job.row(method, replicate)
            for method in methods
            for replicate in ((1,) if method.deterministic else replicates)
        ]

    return [row for rows in map_in_threads(rows_of, trees, threads, on_tree) for row in rows]


def summarise_family(
    alignment: Alignment,
    trees: Sequence[Tree],
    family: str,
    settings: Settings,
    *,
    replicates: Sequence[int] = (1,),
    seed: int = DEFAULT_SEED,
) -> Summaries:
    """Run the chains that a family's methods share."""
    _prepare(alignment, settings.model, [str(FAMILIES[family].summarise)])

    def summaries_of(tree: Tree, stop: Event) -> Summaries:
        job = _TreeJob(alignment, tree, settings, seed, stop, {})
        with _naming_failure(f"the {family}", tree):
            return {(family, tree.position, r): job.summary(family, r) for r in replicates}

    parts = map_in_threads(summaries_of, trees, 1)
    return {key: summary for part in parts for key, summary in part.items()}


class _TreeJob:
    def __init__(
        self,
        alignment: Alignment,
        tree: Tree,
        settings: Settings,
        seed: int,
        stop: Event,
        stored: Mapping[tuple[str, int, int], Summary],
    ) -> None:
        self.alignment, self.tree, self.settings = alignment, tree, settings
        self.seed, self.stop, self.stored = seed, stop, stored
        self.made: Summaries = {}

    def row(self, method: Method, replicate: int) -> Row:
        with _naming_failure(method.abbreviation, self.tree):
            estimate, seconds = self._timed_estimate(method, replicate)
            if not math.isfinite(estimate.log_marginal):
                raise EstimationError(f"its estimate is {estimate.log_marginal}")
        value, error, ess, shape = map(float, estimate[:4])
        warning = SEPARATOR.join(estimate.doubts)
        name, position = method.abbreviation, self.tree.position
        return Row(position, name, replicate, value, error, ess, shape, seconds, warning)

    def summary(self, family: str, replicate: int) -> Summary:
        key = family, self.tree.position, replicate
        if key in self.stored:
            return self.stored[key]
        if key not in self.made:
            start = thread_time()
            summarise = _function(str(FAMILIES[family].summarise))
            summary = summarise(self._posterior(), self.settings, self._stream(family, replicate))
            self.made[key] = summary | {"seconds": np.array(thread_time() - start)}
        return self.made[key]

    def _timed_estimate(self, method: Method, replicate: int) -> tuple[Estimate, float]:
        if FAMILIES[method.family].summarise:
            summary = self.summary(method.family, replicate)
            start = thread_time() - float(summary["seconds"])
            return _function(method.function)(summary, self.settings), thread_time() - start
        start = thread_time()
        posterior, rng = self._posterior(), self._stream(method.family, replicate)
        if callable(method.function):
            return run_own(method.function, posterior, rng), thread_time() - start
        return _function(method.function)(posterior, self.settings, rng), thread_time() - start

    def _posterior(self) -> Posterior:
        """A new one each time, so that every method pays for its own set-up."""
        if self.stop.is_set():
            raise KeyboardInterrupt
        posterior = Posterior.of_tree(self.alignment, self.tree.topology, self.settings.model)
        posterior.likelihood.stop = self.stop
        return posterior

    def _stream(self, family: str, replicate: int) -> np.random.Generator:
        splits = self.tree.topology.parents.astype("<i4").tobytes()
        digest = hashlib.sha256(f"{self.seed} {family} {replicate} ".encode() + splits).digest()
        return np.random.default_rng(int.from_bytes(digest[:16]))


def _prepare(alignment: Alignment, model: Model, functions: list[str | Callable[..., Any]]) -> None:
    """Do once, off the clock, what would otherwise be charged to the first tree."""
    kernel_for(model).patterns(alignment, model)
    for categories in {substitution.categories for substitution in model.substitutions} - {1}:
        rate_table(categories)
    np.random.default_rng(0)
    for function in functions:
        _function(function)


def _function(name: str | Callable[..., Any]) -> Callable[..., Any]:
    if callable(name):
        return name
    module, function = name.split(".")
    return getattr(import_module(f"treevidence.marginal.estimators.{module}"), function)


@contextmanager
def _naming_failure(what: str, tree: Tree) -> Iterator[None]:
    try:
        yield
    except (EstimationError, ArithmeticError, ValueError) as error:
        raise EstimationError(f"{what} failed on tree {tree.position}: {error}") from error
