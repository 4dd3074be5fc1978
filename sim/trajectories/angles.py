"""Tells when angles with no stated unit are implausible as radians."""

import math

import numpy as np

from ...agents.units import Array
from ..tables import Table
from ..tables.headings import ATTITUDE

_TURN = 2 * math.pi + 0.02  # rad, with room for rounding
_MOST_TURNS = 5


def is_angle(name: str) -> bool:
    return name.startswith((*ATTITUDE, "alpha", "beta"))


def require_radians(table: Table, name: str, values: Array, t: Array | None) -> None:
    """`values` has one entry, or one row of entries, for each row of the table."""
    peak = np.abs(values).max()
    plausible = peak <= (math.pi / 2 if name in ("roll", "pitch") else _TURN)
    if not (plausible or (name == "yaw" and _winds_up(values.ravel(), t))):
        raise table.error(
            f"{name} reaches {peak:.4g}, which is implausible in radians, and the file states no angle unit. "
            "Give --angle-unit deg or --angle-unit rad (trajectory.angle_unit in a scenario).",
            np.unravel_index(np.abs(values).argmax(), values.shape)[0],
        )


def _winds_up(yaw: Array, t: Array | None) -> bool:
    """Whether a yaw beyond one turn got there as radians would: from within a turn, and a few turns at a sane pace."""
    steps = np.abs(np.diff(yaw))
    quarters = steps[steps > _TURN] / (math.pi / 2)
    return bool(
        abs(yaw[0]) <= _TURN
        and np.abs(yaw).max() <= _MOST_TURNS * _TURN
        and np.allclose(quarters, quarters.round(), atol=0.02)  # a leap of 4π is meant; one of 15 is degrees
        and (yaw != yaw.round()).any()
        and (t is None or np.ptp(yaw) <= _TURN * t[-1])
    )
