"""Tells from the poses when a gyroscope with no stated unit is not in rad/s."""

import numpy as np

from ...agents.units import Array
from ...sim.tables import Table

_WINDOW = 0.2  # s, over which turns are compared
_MISMATCH = 10.0  # degrees taken for radians give 57
_LEAST_RATE = 0.5  # of the gyroscope's unit; below it, a bias could explain the mismatch


def turn_angles(first: Array, second: Array) -> Array:
    """rad, between two sets of unit quaternions."""
    return 2 * np.arccos(np.minimum(np.abs((first * second).sum(axis=1)), 1))


def require_gyro_matches(table: Table, t: Array, rates: Array, pose_times: Array, attitudes: Array) -> None:
    chosen = np.unique(pose_times // _WINDOW, return_index=True)[1]
    times, attitudes = pose_times[chosen], attitudes[chosen]
    if len(times) < 2:
        return
    integral = np.cumsum(rates * np.diff(t, prepend=t[0])[:, None], axis=0)
    felt = np.linalg.norm([np.diff(np.interp(times, t, axis)) for axis in integral.T], axis=0).sum()
    seen = turn_angles(attitudes[:-1], attitudes[1:]).sum()
    if felt > max(_MISMATCH * seen, _LEAST_RATE * np.ptp(times)):
        raise table.error(
            f"in rad/s, the gyroscope would turn through {felt:.3g} rad, but the poses turn through {seen:.3g} rad. "
            "Give --gyro-unit deg/s or --gyro-unit rad/s."
        )
