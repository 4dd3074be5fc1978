import contextlib
import os
import signal
import subprocess
import sys

import pytest


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Starts Python in an empty folder. Whatever it starts is gone when the test ends."""
    monkeypatch.chdir(tmp_path)
    started = []

    def call(*arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
        started.append(subprocess.Popen([sys.executable, *map(str, arguments)], **(pipes | options)))
        return started[-1]

    yield call
    for process in started:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
