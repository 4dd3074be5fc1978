"""Where compiled kernels are kept."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

_INHERITED = "_FLYCRANE_KERNELS"  # the variable that names a folder of one run's own to its child processes


def cache_folder(function: Any) -> Path | None:
    """numba's own choice, or else a private temporary folder. None if nothing at all can be written."""
    with suppress(RuntimeError, OSError):
        return Path(FunctionCache(function).cache_path)
    with suppress(OSError):
        return _folder_of_this_user() or _folder_of_this_run()
    return None


def _folder_of_this_user() -> Path | None:
    folder = Path(tempfile.gettempdir(), f"flycrane-kernels-{0 if sys.platform == 'win32' else os.geteuid()}")
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    return folder if _is_private(folder) else None


def _folder_of_this_run() -> Path:
    """With no cache, every agent process would compile for itself, and could miss its time to join."""
    inherited = os.environ.get(_INHERITED)
    if not (inherited and _is_private(Path(inherited))):
        os.environ[_INHERITED] = tempfile.mkdtemp(prefix="flycrane-kernels-")
        atexit.register(shutil.rmtree, os.environ[_INHERITED], ignore_errors=True)
    return Path(os.environ[_INHERITED])


def _is_private(folder: Path) -> bool:
    """A cached kernel is a pickle, so whoever can write one runs code as this user."""
    if folder.is_symlink() or not folder.is_dir():
        return False
    if sys.platform == "win32":  # each user has a temporary folder of their own
        return True
    status = folder.lstat()
    return status.st_uid == os.geteuid() and stat.S_IMODE(status.st_mode) == 0o700
