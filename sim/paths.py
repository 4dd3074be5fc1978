"""Paths as users write them."""

import os
from os import PathLike
from pathlib import Path


def user_path(path: str | PathLike[str]) -> Path:
    """With a leading `~` as the home folder. No shell expands it in Python, in a scenario, or after `--out=`."""
    return Path(os.path.expanduser(path))
