"""Spread work over threads, with BLAS held to one, and stop them all on an error or Ctrl-C."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import Event
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_find_blas = cache(ThreadpoolController)


def map_in_threads(
    work: Callable[[Item, Event], Result],
    items: Sequence[Item],
    threads: int,
    on_result: Callable[[], None] | None = None,
) -> list[Result]:
    """Results in the items' order. `work` should give up once the event it is handed is set."""
    stop = Event()

    def run(item: Item) -> Result:
        # Overflow in a far tail is expected; results are checked for being finite instead.
        with np.errstate(all="ignore"):
            return work(item, stop)

    results = []
    with _find_blas().limit(limits=1), ThreadPoolExecutor(threads) as pool:
        try:
            for result in (pool.map if threads > 1 else map)(run, items):
                results.append(result)
                if on_result is not None:
                    on_result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return results
