"""The window, as the process that flies or replays sees it.

It lives in a child, since PyBullet ends the whole process when it finds no display or loses its window.
"""

import os
import sys
from collections.abc import Callable
from contextlib import closing, suppress

from ....agents.errors import InputError
from ...outcome import Ended
from ...record.log import Log
from ...record.run import Run
from ...team.children import CONTEXT, reap, spawn
from ..drawing.stage import Stage
from . import child
from .controls import Excerpt

_POLL = 0.05  # s between looks at Ctrl-C
_OPENING = 60.0  # s that the window may take to open


class Viewer:
    """Opens the window, or raises `InputError`. `heed` is called during every wait for rows to play, and may raise."""

    def __init__(self, stage: Stage, excerpt: Excerpt, live: bool, heed: Callable[[], None] = lambda: None) -> None:
        if sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise _no_display("DISPLAY is not set")
        self._heed, self._sent, self._fault = heed, 0, ""
        self._pipe, far_end = CONTEXT.Pipe()
        self._process = spawn("flycrane window", child.main, far_end, stage, excerpt, live)
        far_end.close()
        try:
            self._await_opening()
        except BaseException:
            self.close()
            raise

    def show(self, log: Log) -> None:
        """Pass on the new rows, and wait until the window has nearly played them. Raises `Ended` once it is closed."""
        if not (self._send(log, last=False) and self._answer()):
            raise Ended("interrupted", f"the window failed: {self._fault}" if self._fault else "the window was closed")

    def finish(self, log: Log) -> None:
        """Pass on the last rows, and wait until the window has gone."""
        with suppress(Ended):
            if self._send(log, last=True):
                while self._answer():
                    pass
        if self._fault:
            print(f"The window failed: {self._fault}", file=sys.stderr)

    def close(self) -> None:
        reap([self._process], grace=0.0)
        self._pipe.close()

    def _await_opening(self) -> None:
        if not self._pipe.poll(_OPENING):
            raise _no_display(f"the display gave no answer in {_OPENING:g} s")
        if not self._receive():
            display = os.environ.get("DISPLAY", "")
            raise _no_display(self._fault or f"the display {display} cannot be reached, or has no OpenGL 3")

    def _send(self, log: Log, last: bool) -> bool:
        try:
            self._pipe.send((log.rows(self._sent, len(log.t)), last))
        except OSError:
            self._receive()  # it may have said why it went
            return False
        self._sent = len(log.t)
        return True

    def _answer(self) -> bool:
        while not self._pipe.poll(_POLL):
            self._heed()
        return self._receive()

    def _receive(self) -> bool:
        """Whether the window is still there."""
        try:
            message = self._pipe.recv()
        except (EOFError, OSError):
            return False
        self._fault = "" if message == child.READY else message
        return not self._fault


def replay(run: Run, excerpt: Excerpt) -> None:
    """Show a stored run until the user closes the window."""
    stage = Stage.of_run(run)
    excerpt.within(stage.duration)
    with closing(Viewer(stage, excerpt, live=False)) as viewer:
        viewer.finish(run.log)


def _no_display(why: str) -> InputError:
    return InputError(
        f"cannot open a window: {why}. Without a display, fly with no --gui and then make a video: "
        "`flycrane replay RUN --video flight.mp4`."
    )
