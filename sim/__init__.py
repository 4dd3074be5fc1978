"""The world: load a scenario, fly it, and open what it recorded."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..agents.errors import CheckFailed, InputError
    from .engine.launch import run
    from .preflight.check import check
    from .record.log import Log
    from .record.run import Run, load_run
    from .record.summary import Summary
    from .scenario import Scenario, load_scenario

__all__ = [
    "CheckFailed",
    "InputError",
    "Log",
    "Run",
    "Scenario",
    "Summary",
    "check",
    "load_run",
    "load_scenario",
    "run",
]

_HOMES = {
    "..agents.errors": ("CheckFailed", "InputError"),
    ".preflight.check": ("check",),
    ".record.log": ("Log",),
    ".record.run": ("Run", "load_run"),
    ".record.summary": ("Summary",),
    ".engine.launch": ("run",),
    ".scenario": ("Scenario", "load_scenario"),
}


def __getattr__(name: str) -> Any:
    """Names are imported on first use, so that a process loads PyBullet only if it flies."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
