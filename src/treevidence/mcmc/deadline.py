"""When to stop: at a time, or at Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from treevidence.signals import interrupts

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
        is_main = threading.current_thread() is threading.main_thread()
        handlers = {kind: signal.getsignal(kind) for kind in (signal.SIGINT, signal.SIGTERM)}
        ours = {kind: each for kind, each in handlers.items() if is_main and interrupts(each)}

        def note(kind: int, frame: FrameType | None) -> None:
            self.is_interrupted = True
            signal.signal(kind, handler := ours[signal.Signals(kind)])
            with suppress(KeyboardInterrupt):  # so that it knows of this one
                handler(kind, frame)  # type: ignore[misc, operator]

        for kind in ours:
            signal.signal(kind, note)
        try:
            yield
        finally:
            for kind, handler in ours.items():
                signal.signal(kind, handler)
