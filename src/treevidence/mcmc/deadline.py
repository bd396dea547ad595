"""When to stop: at a time, or at Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_RESERVE = 0.02  # of the time, for gathering the result


class Deadline:
    def __init__(self, seconds: float, clock: Callable[[], float]) -> None:
        self._clock, self._began, self._seconds = clock, clock(), seconds
        self.is_interrupted = False

    def _has_used(self, share: float) -> bool:
        return self.is_interrupted or self._clock() - self._began >= share * self._seconds

    def is_near(self) -> bool:
        """Whether it is time to gather the result."""
        return self._has_used(1 - _RESERVE)

    def is_past(self) -> bool:
        return self._has_used(1)

    @contextmanager
    def heeding_ctrl_c(self) -> Iterator[None]:
        """A first Ctrl-C only ends the time, so it cannot strike amid an update."""
        is_ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )

        def note(*_: object) -> None:
            self.is_interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        if is_ours:
            signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
