"""The entry point of an agent process that a run starts for itself."""

import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

import cloudpickle
import multiprocess

from .client import Credentials, LinkError, serve


def main(address: str, index: int, identity: bytes, law: bytes, folder: str, credentials: Credentials | None) -> None:
    """`law` is the pickled class. It comes from the parent's own memory, never from a socket or a file."""
    follow_parent(multiprocess.parent_process().join, folder)  # pyright: ignore[reportAttributeAccessIssue]
    try:
        serve(address, index, lambda _: cloudpickle.loads(law), credentials, identity=identity)
    except LinkError:
        sys.exit(1)  # the world knows why, and reports it


def follow_parent(wait_for_its_end: Callable[[], Any], folder: str = "") -> None:
    """Leave Ctrl-C to the parent, and die with it however it dies, removing the `folder` that it left."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # the parent's stdout may be promised to JSON

    def watch() -> None:
        wait_for_its_end()
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
