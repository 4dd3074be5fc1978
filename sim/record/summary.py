"""A flight in figures."""

import platform
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...agents.rigs import Rig
from ..outcome import Status
from .log import Log
from .versions import version_of

FORMAT_VERSION = 1  # of summary.json and log.npz
_PACKAGES = ("flycrane", "filterpy", "multiprocess", "numba", "numpy", "pybullet", "pyzmq", "scipy")


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """Errors are those of the true state, over every row of the log."""

    format_version: int = FORMAT_VERSION
    status: Status
    reason: str  # why it did not complete
    scenario: str
    law: str
    period: float  # s
    seed: int
    plant: str
    gain: float | None  # 1/s; None for an online gain
    theta: list[float] | None  # if the gain came from one
    mean_error: float  # of ‖e‖
    max_error: float
    final_error: float
    load_position_rmse: float  # m
    load_attitude_rmse: float  # rad, of the norm of the Euler angles' errors
    min_tension: float | None  # N, over every physics step; None on the kinematic plant
    max_tension: float | None
    packets_sent: int  # a broadcast counts once
    deliveries: int  # attempted: one for each receiver of each packet
    packets_lost: int  # of those deliveries
    simulated_seconds: float
    loop_seconds: float  # wall time of the stepping loop
    notes: list[str]
    versions: dict[str, str]
    learnt: list[dict[str, list[float]]] | None = None  # by each robot under `sikm-a`, beside the truth


def error_figures(log: Log, rig: Rig) -> dict[str, Any]:
    error, norm = log.q - log.q_ref, log.error
    return {
        "mean_error": float(norm.mean()),
        "max_error": float(norm.max()),
        "final_error": float(norm[-1]),
        "load_position_rmse": float(np.sqrt(np.mean(np.sum(error[:, rig.position] ** 2, axis=1)))),
        "load_attitude_rmse": float(np.sqrt(np.mean(np.sum(error[:, rig.attitude] ** 2, axis=1)))),
    }


@cache
def versions() -> dict[str, str]:
    return {name: version_of(name) for name in _PACKAGES} | {"python": platform.python_version()}
