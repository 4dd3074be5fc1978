import os
import subprocess
import sys

import pytest
from hypothesis import settings

settings.register_profile("flycrane", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("flycrane")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Estimates of θ never come from, or go to, the user's own cache."""
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs `flycrane` in this process, in an empty folder. Returns its exit code, stdout and stderr."""
    from flycrane.tools.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["flycrane", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return subprocess.CompletedProcess(arguments, stop.value.code or 0, *capsys.readouterr())

    return call
