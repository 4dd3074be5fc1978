"""Notices a crash or a blow-up. PyBullet reports neither: it clamps speeds and accepts NaN."""

import math

from ....agents.compiled import kernel
from ....agents.records import Records
from ....agents.spatial import cross, dot, norm, quat, rotate, sub, vec
from ....agents.units import Array
from ...outcome import Ended
from ..plant import ATTITUDE, PLACE, SPIN, VELOCITY
from .bodies import Body

_RUNAWAY, _GROUND, _COLLISION = 1, 2, 3
_MAX_SPEED = 90.0  # m/s and rad/s, just under PyBullet's clamp


@kernel
def hazard(bodies: Records[Body], states: Array, may_land: bool) -> int:
    """0 if all is well, or else a code for `ending`. Every body counts as a disc."""
    load = len(bodies) - 1
    for i in range(len(bodies)):
        if not (norm(vec(states[i], VELOCITY)) < _MAX_SPEED and norm(vec(states[i], SPIN)) < _MAX_SPEED):
            return _RUNAWAY + 10 * i
    for i in range(len(bodies)):
        normal = rotate(quat(states[i], ATTITUDE), (0.0, 0.0, 1.0))
        drop = bodies[i].radius * math.sqrt(normal[0] ** 2 + normal[1] ** 2) + abs(normal[2]) * bodies[i].height / 2
        if states[i, PLACE + 2] - drop < 1e-3 and not (i == load and may_land):
            return _GROUND + 10 * i
        for j in range(i):
            gap = sub(vec(states[j], PLACE), vec(states[i], PLACE))
            above, reach = dot(gap, normal), bodies[i].radius + bodies[j].radius
            askew = bodies[j].radius * norm(cross(normal, rotate(quat(states[j], ATTITUDE), (0.0, 0.0, 1.0))))
            if abs(above) < (bodies[i].height + bodies[j].height) / 2 + askew and dot(gap, gap) - above**2 < reach**2:
                return _COLLISION + 10 * i + 100 * j
    return 0


def ending(code: int, robots: int) -> Ended:
    first, second = ("the load" if body == robots else f"robot {body + 1}" for body in (code // 10 % 10, code // 100))
    if code % 10 == _RUNAWAY:
        return Ended("diverged", f"{first} moved faster than {_MAX_SPEED:g} m/s or rad/s, or its state became NaN")
    return Ended("crashed", f"{first} hit {'the ground' if code % 10 == _GROUND else second}")
