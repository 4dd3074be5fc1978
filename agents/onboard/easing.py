"""Eases a robot into a large correction, which would otherwise saturate its tilt and slacken its cables.

What u asks beyond the reference's own velocity is split in two. Up to `ease_speed` it passes at once, so small errors
meet no delay. The rest goes through a chain of equal lags. That chain is linear and alike on every robot, so the team
keeps to the path that the law chose, and flies all of it, only later.
"""

import math

from ..compiled import Record, kernel, records
from ..settings import Control
from ..spatial import Vec, add, norm, put, scale, sub, vec
from ..units import STEP

_LAGS = 4


def easing(control: Control) -> Record:
    """The record that the kernels below take."""
    state = records(1, free_speed=(), rate=(), response=(), stages=(_LAGS, 3), backlog=3)
    state["free_speed"] = control.ease_speed if control.ease_time else math.inf
    state["response"] = -math.expm1(-_LAGS * STEP / control.ease_time) if control.ease_time else 0.0
    state["rate"] = state["response"] / STEP
    return state


@kernel
def eased(e: Record, velocity: Vec, planned: Vec) -> Vec:
    """The velocity to fly now, when the law asks for `velocity` and the reference has `planned`."""
    return add(sub(velocity, _excess(e, velocity, planned)), vec(e.stages[_LAGS - 1], 0))


@kernel
def ease(e: Record, velocity: Vec, planned: Vec) -> Vec:
    """`eased`, and then one step on."""
    flown, source = eased(e, velocity, planned), _excess(e, velocity, planned)
    put(e.backlog, 0, add(vec(e.backlog, 0), scale(STEP, sub(velocity, flown))))
    for stage in range(_LAGS):
        before = vec(e.stages[stage], 0)
        put(e.stages[stage], 0, add(before, scale(e.response, sub(source, before))))
        source = before
    return flown


@kernel
def eased_acceleration(e: Record) -> Vec:
    return _slope(e, _LAGS - 1)


@kernel
def eased_jerk(e: Record) -> Vec:
    return scale(e.rate, sub(_slope(e, _LAGS - 2), _slope(e, _LAGS - 1)))


@kernel
def _slope(e: Record, stage: int) -> Vec:
    return scale(e.rate, sub(vec(e.stages[stage - 1], 0), vec(e.stages[stage], 0)))


@kernel
def _excess(e: Record, velocity: Vec, planned: Vec) -> Vec:
    correction = sub(velocity, planned)
    speed = norm(correction)
    return scale(1 - e.free_speed / speed if speed > e.free_speed else 0.0, correction)
