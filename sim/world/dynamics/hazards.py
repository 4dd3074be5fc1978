"""Notices a crash or a blow-up. PyBullet reports neither: it clamps speeds and accepts NaN."""

import math

from ....agents.compiled import kernel
from ....agents.records import Records
from ....agents.spatial import UP, cross, dot, norm, quat, rotate, sub, unrotate, vec
from ....agents.units import Array
from ...obstacles.team import Part, nearest_rotors, part_name
from ...obstacles.watch import TOUCH
from ...outcome import Ended
from ..contacts import hit
from ..plant import ATTITUDE, PLACE, SPIN, VELOCITY
from .bodies import Body

_RUNAWAY, _GROUND, _COLLISION, _TANGLE = 1, 2, 3, 4
_BASE = 100  # a code is its kind and two parts, as digits in this base
_MAX_SPEED = 90.0  # m/s and rad/s, just under PyBullet's clamp


@kernel
def hazard(bodies: Records[Body], parts: Records[Part], states: Array, step: int, may_land: bool) -> int:
    """0 if all is well, or else a code for `ending`. A robot counts as a disc."""
    load = len(bodies) - 1
    for i in range(len(bodies)):
        if not (norm(vec(states[i], VELOCITY)) < _MAX_SPEED and norm(vec(states[i], SPIN)) < _MAX_SPEED):
            return _RUNAWAY + _BASE * i
    for i in range(len(bodies)):
        if states[i, PLACE + 2] - _drop(bodies[i], states[i]) < 1e-3 and not (i == load and may_land):
            return _GROUND + _BASE * i
        for robot in range(i):
            if _touches(bodies[i], states[i], bodies[robot], states[robot]):
                return _COLLISION + _BASE * (i + _BASE * robot)
    _, cable, robot = nearest_rotors(parts, states, step, TOUCH)
    return _TANGLE + _BASE * (cable + _BASE * robot) if cable >= 0 else 0


@kernel
def _drop(body: Body, state: Array) -> float:
    """m from its origin down to its lowest point."""
    x, y, z = unrotate(quat(state, ATTITUDE), UP)
    return body.rounding * math.sqrt(x * x + y * y) + dot((abs(x), abs(y), abs(z)), vec(body.half))


@kernel
def _touches(body: Body, state: Array, robot: Body, robot_state: Array) -> bool:
    gap = sub(vec(robot_state, PLACE), vec(state, PLACE))
    far = body.rounding + body.half[0] + body.half[1] + body.half[2] + 2 * robot.rounding + robot.half[2]
    if dot(gap, gap) > far * far:
        return False
    attitude = quat(state, ATTITUDE)
    x, y, z = unrotate(attitude, gap)
    askew = robot.rounding * norm(cross(rotate(attitude, UP), rotate(quat(robot_state, ATTITUDE), UP)))
    aside = norm((max(abs(x) - body.half[0], 0.0), max(abs(y) - body.half[1], 0.0), 0.0))
    return abs(z) < body.half[2] + robot.half[2] + askew and aside < body.rounding + robot.rounding


def ending(code: int, robots: int, step: int) -> Ended:
    kind, *parts = code % _BASE, code // _BASE % _BASE, code // _BASE**2
    first, second = (part_name(part, robots) for part in parts)
    if kind == _RUNAWAY:
        return Ended("diverged", f"{first} moved faster than {_MAX_SPEED:g} m/s or rad/s, or its state became NaN")
    return hit(first, {_GROUND: "the ground", _COLLISION: second, _TANGLE: f"the rotors of {second}"}[kind], step)
