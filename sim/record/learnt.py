"""What the robots have learnt under `sikm-a`, beside the truth."""

from collections.abc import Sequence

import numpy as np

from ...agents.rigs import CableRig
from ...agents.sikm.learning import Learnt
from ...agents.units import Array
from .log import Log

_STEADY = 10.0  # s at the end of the carry, over which the true offset is averaged


def beside_the_truth(
    reports: Sequence[Array], rig: CableRig, biases: Array, log: Log, end: float
) -> list[dict[str, list[float]]]:
    """`rig` is the true one, and `end` when the law handed back, in s."""
    offsets, robots = _true_offsets(rig, log, min(end, log.t[-1])), []
    for robot, report in enumerate(reports):
        true = Learnt(rig.lengths[rig.holders == robot], biases[robot], offsets[robot])
        mean, spread = map(Learnt.of, np.split(report, 2))
        robots.append(
            {
                pattern.format(key): getattr(values, field).tolist()
                for key, field in (("cable_lengths", "lengths"), ("position_bias", "bias"), ("offset", "offset"))
                for pattern, values in (("{}", mean), ("{}_std", spread), ("true_{}", true))
            }
        )
    return robots


def _true_offsets(rig: CableRig, log: Log, end: float) -> Array:
    """How far each robot stands from its planned place, as seen from its anchors. A square rig has no such freedom."""
    if rig.is_square:
        return np.zeros((rig.robots, 3))
    rows = (log.t >= end - _STEADY) & (log.t <= end)
    flown = log.p[rows] - rig.points(log.q[rows], rig.feet)
    return np.mean(flown - rig.positions(log.q_ref[rows]) + rig.points(log.q_ref[rows], rig.feet), axis=0)
