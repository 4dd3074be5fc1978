"""Ctrl-C and SIGTERM, put off until the flight can stop with its log whole."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from ..outcome import Ended


class Interruption:
    def __init__(self) -> None:
        self.signal: str | None = None

    def heed(self) -> None:
        if self.signal:
            raise Ended("interrupted", f"stopped by {self.signal}")

    def note(self, number: int, frame: FrameType | None) -> None:
        if self.signal:
            raise KeyboardInterrupt  # asked twice: a law may be stuck in a loop of its own
        self.signal = signal.Signals(number).name


@contextmanager
def deferred_interrupts() -> Iterator[Interruption]:
    """Within this, the first signal is only noted. One that was ignored stays ignored."""
    interruption, previous = Interruption(), {}
    if threading.current_thread() is threading.main_thread():
        for number in signal.SIGINT, signal.SIGTERM:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                previous[number] = signal.signal(number, interruption.note)
    try:
        yield interruption
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
