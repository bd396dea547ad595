"""The progress of `infer`: a live line on a terminal, and an occasional one in a log."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING

from treevidence.cli.messages import say
from treevidence.mcmc.limits import EVIDENCE_FACTOR, Limits

if TYPE_CHECKING:
    from treevidence.mcmc.results import Progress

_FIRST_LOG_SECONDS, _LOG_SECONDS = 3, 15


@contextmanager
def status_line(limits: Limits, began: float) -> Iterator[Callable[[str, "Progress | None"], None]]:
    """Yield a function of the task in hand and its progress."""
    if not sys.stderr.isatty():
        due = began + _FIRST_LOG_SECONDS

        def log(task: str, progress: "Progress | None") -> None:
            nonlocal due
            if (now := monotonic()) >= due:
                due = now + _LOG_SECONDS
                say(f"{now - began:.0f} s. {_describe(task, progress, limits)}")

        yield log
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    line = ""

    def render() -> Text:
        minutes, seconds = divmod(int(monotonic() - began), 60)
        return Text(f"{minutes}:{seconds:02} {line}")

    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    live = Live(console=console, get_renderable=render, transient=True, redirect_stdout=False)

    def show(task: str, progress: "Progress | None") -> None:
        nonlocal line
        line = _describe(task, progress, limits)
        live.start()  # not before: until now the user may be typing standard input

    try:
        yield show
    finally:
        live.stop()


def _describe(task: str, progress: "Progress | None", limits: Limits) -> str:
    if progress is None:
        return task
    errors = [
        ("split", progress.split_error, limits.precision),
        ("evidence", progress.log_evidence_se, EVIDENCE_FACTOR * limits.precision),
    ]
    known = [
        f"{name} error {error:.2g} (target {target:g})"
        for name, error, target in errors
        if math.isfinite(error)
    ]
    if progress.stage == "sampling" and known:
        return f"{task}: {', '.join(known)}"
    facts: list[str] = [progress.stage if progress.sweeps else "building the first trees"]
    if progress.settled_runs and progress.stage == "settling":
        facts = [f"{progress.settled_runs} of the runs settled"]
    if math.isfinite(progress.log_likelihood):
        facts.append(f"log likelihood {progress.log_likelihood:,.1f}")
    if progress.sweeps:
        facts.append(f"sweep {progress.sweeps:,}")
    return f"{task}: {', '.join(facts)}"
