"""Clocks, and the one way in which rivals are timed."""

import os
import platform
import resource
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from suite.bench import BenchError
from treevidence import __version__
from treevidence.simd import INSTRUCTION_SET

Key = TypeVar("Key")


def cpu_seconds() -> float:
    """Of this process and its finished children, in user and system mode."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def seconds_of(work: Callable[[], object], clock: Callable[[], float] = cpu_seconds) -> float:
    start = clock()
    work()
    return clock() - start


def race(
    rivals: Mapping[Key, Callable[[], object]],
    rounds: int,
    clock: Callable[[], float] = cpu_seconds,
) -> dict[Key, float]:
    """The median time of each. They take turns, so that a slow spell slows them all."""
    laps = [{key: seconds_of(work, clock) for key, work in rivals.items()} for _ in range(rounds)]
    return {key: statistics.median(lap[key] for lap in laps) for key in rivals}


@contextmanager
def pinned(cores: Sequence[int]) -> Iterator[None]:
    """Hold this thread, and all that it starts, to these cores, where the system can."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def run(command: Sequence[object], folder: Path | None = None, **variables: str) -> str:
    """Run a program to its end, and return its standard output."""
    words = [str(word) for word in command]
    # A relative PYTHONPATH would mean something else in another folder.
    if search_path := os.environ.get("PYTHONPATH"):
        absolute = map(os.path.abspath, search_path.split(os.pathsep))
        variables.setdefault("PYTHONPATH", os.pathsep.join(absolute))
    try:
        finished = subprocess.run(
            words,
            cwd=folder,
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
        )
    except OSError as error:
        raise BenchError(f"cannot run {words[0]}: {error.strerror}") from None
    if finished.returncode:
        ending = (finished.stderr.strip() or finished.stdout.strip())[-1000:]
        raise BenchError(f"`{' '.join(words)}` ended with status {finished.returncode}:\n{ending}")
    return finished.stdout


def describe_machine() -> str:
    model, listing = platform.machine(), Path("/proc/cpuinfo")
    if listing.exists():
        pairs = (line.partition(":") for line in listing.read_text().splitlines())
        facts = {key.strip(): value.strip() for key, _, value in pairs}
        if "model name" in facts:
            model = f"{facts['model name']} (family {facts.get('cpu family')})"
    return (
        f"{model}, {os.cpu_count()} cores, {platform.system()}, Python "
        f"{platform.python_version()}, treevidence {__version__} with its {INSTRUCTION_SET} kernel."
    )
