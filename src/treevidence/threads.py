"""Spread work over threads, with BLAS held to one, and stop them all on an error or Ctrl-C."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from threading import Event
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_REUSED_BYTES = 16_000_000
_find_blas = cache(ThreadpoolController)


def map_in_threads(
    work: Callable[[Item, Event], Result],
    items: Sequence[Item],
    threads: int,
    on_result: Callable[[], None] | None = None,
) -> list[Result]:
    """Results in the items' order. `work` should give up once the event it is handed is set."""
    stop = Event()
    # Once glibc has seen a block this large freed, it stops handing back memory after each batch.
    np.empty(_REUSED_BYTES, np.uint8)

    def run(item: Item) -> Result:
        # Overflow in a far tail is expected; results are checked for being finite instead.
        with np.errstate(all="ignore"):
            return work(item, stop)

    results = []
    pool = ThreadPoolExecutor(threads, initializer=_take_a_core, initargs=(_cores_for(threads),))
    with _find_blas().limit(limits=1), pool:
        try:
            for result in (pool.map if threads > 1 else map)(run, items):
                results.append(result)
                if on_result is not None:
                    on_result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return results


def _cores_for(threads: int) -> list[int]:
    """A core for each thread, if they are to fill all that this process may use.

    Threads that hand each other the GIL wake each other, and Linux then tends to run them on one
    core while another idles, above all in a virtual machine.
    """
    cores = list(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    return cores if len(cores) == threads else []


def _take_a_core(free_cores: list[int]) -> None:
    with suppress(IndexError, OSError):
        core = free_cores.pop()
        os.sched_setaffinity(0, [core])  # 0 is the calling thread
