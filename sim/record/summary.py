"""A flight in figures."""

import platform
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...agents.names import OUR_CONTROLLER, OUR_ESTIMATOR
from ...agents.rigs import Rig
from ..outcome import Status
from .log import Log
from .versions import version_of

FORMAT_VERSION = 1  # of summary.json and log.npz
_PACKAGES = ("flycrane", "filterpy", "multiprocess", "numba", "numpy", "pybullet", "pyzmq", "scipy")


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """Errors are those of the true state, over every row of the log."""

    format_version: int = FORMAT_VERSION  # of the run folder
    status: Status  # completed, diverged, crashed, agent_lost or interrupted
    reason: str  # why it did not complete
    scenario: str  # its name
    law: str  # its name
    period: float  # s
    seed: int  # of every random draw
    plant: str  # physics or kinematic
    gain: float | None  # 1/s; None for an online gain
    theta: list[float] | None  # if the gain came from one
    mean_error: float  # of ‖e‖
    max_error: float  # of ‖e‖
    final_error: float  # of ‖e‖
    load_position_rmse: float  # m
    load_attitude_rmse: float  # rad, of the norm of the Euler angles' errors
    min_tension: float | None  # N, over every physics step; None on the kinematic plant
    max_tension: float | None  # N, likewise
    packets_sent: int  # a broadcast counts once
    deliveries: int  # attempted: one for each receiver of each packet
    packets_lost: int  # of those deliveries
    simulated_seconds: float  # up to its end
    loop_seconds: float  # wall time of the stepping loop
    notes: list[str]  # mends, fit errors, broken cables and the like
    versions: dict[str, str]  # of Python and the main packages
    learnt: list[dict[str, list[float]]] | None = None  # by each robot under `sikm-a`, beside the truth
    min_clearance: float | None = None  # m, of any robot, cable or the load from any obstacle; None with no obstacles
    controller: str = OUR_CONTROLLER  # the name of the user's, or else `geometric`
    estimator: str = OUR_ESTIMATOR  # the name of the user's, or else `ukf`

    @property
    def label(self) -> str:
        """The law, with any controller and estimator of the user's own, such as `sikm-d+pid`."""
        parts = (self.controller, OUR_CONTROLLER), (self.estimator, OUR_ESTIMATOR)
        return "+".join([self.law, *(name for name, ours in parts if name != ours)])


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
