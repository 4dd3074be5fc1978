"""Paths as users write them."""

import os
from os import PathLike
from pathlib import Path

from ..agents.errors import InputError

_BAG_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


def user_path(path: str | PathLike[str]) -> Path:
    """With a leading `~` as the home folder. No shell expands it in Python, in a scenario, or after `--out=`."""
    return Path(os.path.expanduser(path))


def bag_file(path: Path) -> Path:
    """A ROS 2 bag is a folder, and this is the file in it that has the messages. Any other path stays as it is."""
    if not os.path.isdir(path):
        return path
    files = sorted(file for file in path.iterdir() if file.name.endswith(_BAG_SUFFIXES))
    if len(files) > 1:
        raise InputError(
            f"{path}: this bag is split into {len(files)} files, from {files[0].name}. "
            "Give one of them, or join them with `ros2 bag convert`."
        )
    return files[0] if files else path
