"""The outer half of Lee's geometric controller, which turns a velocity command into a force."""

import numpy as np

from ..compiled import direct, kernel
from ..estimation.layout import STATE_POSITION, STATE_QUATERNION, STATE_VELOCITY
from ..records import Record, Records, Vector
from ..references.forces import ACCELERATION, NODE, PULL, VELOCITY, lookup
from ..settings import Control, Vehicle
from ..spatial import UP, Vec, add, clip, cross, put, quat, rotate, scale, sub, unrotate, vec
from ..units import GRAVITY, RATE, STEP, Array
from .attitude import AttitudeLoop, attitude_loop, steer, within_limits
from .easing import Easing, ease, eased, eased_acceleration, eased_jerk, easing
from .mixer import wrench

_MAX_INTEGRAL = 0.5 * GRAVITY  # m/s² on each axis


class PositionLoop(Record):
    """Integrates u into a set-point for the cables' attachment, and tracks it."""

    inner: AttitudeLoop
    easing: Easing
    attachment: Vector  # m, body frame
    position_gain: float  # 1/s²
    velocity_gain: float  # 1/s
    integral_gain: float  # 1/s³
    interval: int  # steps in a control period
    lookahead: float  # steps that a command takes to show in the thrust
    started: bool
    setpoint: Vector  # m, world frame
    integral: Vector  # m/s², world frame


class GeometricController:
    def __init__(self, vehicle: Vehicle, control: Control, rotor_speeds: list[float]) -> None:
        self._loops = PositionLoop.zeros()
        self._loop = loop = self._loops[0]
        loop.inner = attitude_loop(vehicle, control, rotor_speeds)
        loop.easing = easing(control)
        loop.attachment = vehicle.attachment
        loop.position_gain = control.position_gain
        loop.velocity_gain = control.velocity_gain
        loop.integral_gain = control.integral_gain
        loop.interval = RATE // control.rate
        loop.lookahead = min(RATE / control.rate + vehicle.rotor_lag / control.rotor_lead / STEP, NODE)
        self._command = loop.inner.command[: len(rotor_speeds)]
        vector, table = np.empty(2), np.empty((2, 2))
        self._advance = direct(_advance, self._loops, 0, vector, table, table)

    @property
    def backlog(self) -> Array:
        """m: what u has asked for, and the easing has yet to pass on to the set-point."""
        return self._loop.easing.backlog.copy()

    def trail(self, position: Array) -> Array:
        """m: how far the set-point is ahead of the robot at `position`."""
        return self._loop.setpoint - position if self._loop.started else np.zeros(3)

    def advance(self, offset: int, state: Array, velocities: Array, forces: Array) -> Array:
        """Rotor speeds (Hz) for the next control period. `velocities` is u for the steps from `offset` in the block.

        `state` is the estimator's, and `forces` this robot's table from the plan. All are C-ordered floats.
        """
        self._advance(self._loops, offset, state, velocities, forces)
        return self._command.copy()


@kernel
def _advance(loops: Records[PositionLoop], offset: int, state: Array, velocities: Array, forces: Array) -> None:
    loop = loops[0]
    if not loop.started:
        _take_over(loop, state, forces)
    if len(velocities) and offset % loop.interval == 0:
        velocity = eased(loop.easing, vec(velocities[0]), lookup(forces, offset + 0.5, VELOCITY))
        _control(loop, offset, state, velocity, forces)
    for n in range(len(velocities)):
        velocity = ease(loop.easing, vec(velocities[n]), lookup(forces, offset + n + 0.5, VELOCITY))
        put(loop.setpoint, 0, add(vec(loop.setpoint), scale(STEP, velocity)))


@kernel
def _take_over(loop: PositionLoop, state: Array, forces: Array) -> None:
    """Start from where the robot is, with the integral that keeps its present thrust, so that nothing jumps."""
    inner = loop.inner
    thrust = scale(wrench(inner.frame, inner.speeds)[0] / inner.mass, rotate(quat(state, STATE_QUATERNION), UP))
    put(loop.setpoint, 0, _attachment(loop, state))
    put(loop.integral, 0, sub(thrust, _expected(loop, forces, 0.0)))
    loop.started = True


@kernel
def _control(loop: PositionLoop, offset: int, state: Array, velocity: Vec, forces: Array) -> None:
    miss = sub(vec(loop.setpoint), _attachment(loop, state))
    lag = sub(velocity, vec(state, STATE_VELOCITY))
    expected = _expected(loop, forces, offset + loop.lookahead)
    feedback = add(vec(loop.integral), add(scale(loop.position_gain, miss), scale(loop.velocity_gain, lag)))
    wanted = add(add(expected, eased_acceleration(loop.easing)), feedback)
    force = within_limits(loop.inner, wanted)
    if force == wanted:  # the integral rests while the command is limited
        for axis in range(3):
            grown = loop.integral[axis] + loop.integral_gain * miss[axis] * loop.interval * STEP
            loop.integral[axis] = clip(grown, -_MAX_INTEGRAL, _MAX_INTEGRAL)

    jerk = scale(1 / (NODE * STEP), sub(_expected(loop, forces, offset + loop.lookahead + NODE), expected))
    pull = unrotate(quat(state, STATE_QUATERNION), lookup(forces, float(offset), PULL))
    steer(loop.inner, state, force, add(jerk, eased_jerk(loop.easing)), cross(vec(loop.attachment), pull))


@kernel
def _expected(loop: PositionLoop, forces: Array, offset: float) -> Vec:
    """The force per unit mass that flies the reference: against gravity, inertia and the cables."""
    free = add(lookup(forces, offset, ACCELERATION), scale(GRAVITY, UP))
    return sub(free, scale(1 / loop.inner.mass, lookup(forces, offset, PULL)))


@kernel
def _attachment(loop: PositionLoop, state: Array) -> Vec:
    return add(vec(state, STATE_POSITION), rotate(quat(state, STATE_QUATERNION), vec(loop.attachment)))
