"""Signals and the wall-time limit, turned into an orderly stop."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# EX_TEMPFAIL: nothing is wrong, and the same command will go on.
EXIT_OUT_OF_TIME = 75

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1") if hasattr(signal, name)
]


class Stop:
    """`code` is the exit code once a stop has been asked for."""

    def __init__(self, started: float, wall_seconds: float | None) -> None:
        self._deadline = None if wall_seconds is None else started + wall_seconds
        self._at_once = False
        self.code = 0

    def requested(self) -> bool:
        if not self.code and self._deadline is not None and time.monotonic() >= self._deadline:
            self.code = EXIT_OUT_OF_TIME
        return bool(self.code)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.code = 128 + number
        if self._at_once:
            self._at_once = False
            raise KeyboardInterrupt

    @contextmanager
    def listening(self) -> Iterator[None]:
        # Under nohup, a hang-up is to stay ignored.
        wanted = [s for s in _SIGNALS if s.name != "SIGHUP" or signal.getsignal(s) != signal.SIG_IGN]
        before = {number: signal.signal(number, self._handle) for number in wanted}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """For work that has nothing to save: a signal raises KeyboardInterrupt."""
        self._at_once = True
        try:
            yield
        finally:
            self._at_once = False
