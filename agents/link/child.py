"""The entry point of an agent process that a run starts for itself."""

import gc
import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import multiprocess

from ..onboard.autopilot import Autopilot
from ..user_code.parcel import Parcel
from .client import Credentials, LinkError, serve


def main(address: str, index: int, identity: bytes, code: Parcel, folder: str, credentials: Credentials | None) -> None:
    """`code` comes from the parent's own memory, never from a socket or a file."""
    follow_parent(multiprocess.parent_process().join, folder)  # pyright: ignore[reportAttributeAccessIssue]
    try:
        with ExitStack() as stack:  # opened while serving, so that the world hears of a failure
            serve(
                address, index, lambda _: Autopilot(*stack.enter_context(code.opened())), credentials, identity=identity
            )
    except LinkError:
        sys.exit(1)  # the world knows why, and reports it


def follow_parent(wait_for_its_end: Callable[[], Any], folder: str = "") -> None:
    """Leave Ctrl-C to the parent, and die with it however it dies, removing the `folder` that it left."""
    gc.freeze()  # or Python would spend a third of a short process's time on tidying up its libraries at the end
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # the parent's stdout may be promised to JSON

    def watch() -> None:
        wait_for_its_end()
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
