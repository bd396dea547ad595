"""Ctrl-C, and the signal with which a scheduler ends a job."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

_GRACE_SECONDS = 15


class _Interrupter:
    """People press Ctrl-C twice. For a while, the second must not cost what the first is saving."""

    def __init__(self) -> None:
        self.caught: list[int] = []
        self._latest = -math.inf

    def __call__(self, kind: int, _: object) -> None:
        if monotonic() > self._latest + _GRACE_SECONDS:
            self._latest = monotonic()
            self.caught.append(kind)
            raise KeyboardInterrupt


def interrupts(handler: object) -> bool:
    """Whether this handler of a signal does no more than raise KeyboardInterrupt."""
    return handler is signal.default_int_handler or isinstance(handler, _Interrupter)


@contextmanager
def as_interruptions() -> Iterator[list[int]]:
    """Let SIGTERM raise KeyboardInterrupt too, and yield a list of the signals that have."""
    usual: dict[int, Any] = {
        signal.SIGINT: signal.default_int_handler,
        signal.SIGTERM: signal.SIG_DFL,
    }
    is_main = threading.current_thread() is threading.main_thread()
    ours = [kind for kind in usual if is_main and signal.getsignal(kind) is usual[kind]]
    interrupter = _Interrupter()
    for kind in ours:
        signal.signal(kind, interrupter)
    try:
        yield interrupter.caught
    finally:
        for kind in ours:
            signal.signal(kind, usual[kind])


@contextmanager
def signals_held() -> Iterator[None]:
    """Put off Ctrl-C, and a scheduler's or a closed terminal's signal, until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    held = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = {kind: signal.signal(kind, lambda kind, _: caught.append(kind)) for kind in held}
    try:
        yield
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, signal.SIG_DFL if handler is None else handler)
        for number in dict.fromkeys(caught):
            signal.raise_signal(number)
