"""Lee's geometric controller on SE(3), which turns a velocity command into rotor speeds."""

import math

import numpy as np

from ..compiled import Record, direct, kernel, records
from ..estimation.layout import STATE_POSITION, STATE_QUATERNION, STATE_RATE, STATE_VELOCITY
from ..references.plan import ACCELERATION, NODE, PULL, VELOCITY
from ..settings import Control, Vehicle
from ..spatial import Quat, Vec, add, cross, dot, norm, put, quat, rotate, scale, sub, times, unit, unrotate, vec
from ..units import GRAVITY, RATE, STEP, Array
from .easing import ease, eased, eased_acceleration, eased_jerk, easing
from .mixer import airframe, clip, mix, wrench

_MAX_INTEGRAL = 0.5 * GRAVITY  # m/s² on each axis
_MIN_LIFT = 0.2 * GRAVITY  # m/s²; asking for less would turn the robot over
_UP = (0.0, 0.0, 1.0)


class GeometricController:
    """Integrates u into a set-point for the cables' attachment, and tracks it with the heading held at zero."""

    def __init__(self, vehicle: Vehicle, control: Control, rotor_speeds: list[float]) -> None:
        self._frame, self._easing = airframe(vehicle), easing(control)
        self._memory = m = records(
            1, mass=(), inertia=3, attachment=3, position_gain=(), velocity_gain=(), integral_gain=(), attitude_gains=3,
            rate_gains=3, max_slope=(), max_thrust=(), interval=(), response=(), overdrive=(), lookahead=(),
            setpoint=3, integral=3, speeds=4, command=4, started=(),
        )  # fmt: skip
        m["mass"], m["inertia"], m["attachment"] = vehicle.mass, vehicle.inertia, vehicle.attachment
        m["position_gain"], m["velocity_gain"] = control.position_gain, control.velocity_gain
        m["integral_gain"] = control.integral_gain
        m["attitude_gains"] = control.tilt_gain, control.tilt_gain, control.yaw_gain
        m["rate_gains"] = control.tilt_rate_gain, control.tilt_rate_gain, control.yaw_rate_gain
        m["max_slope"], m["max_thrust"] = math.tan(control.max_tilt), vehicle.max_thrust
        m["interval"] = RATE // control.rate
        remaining = math.exp(-1 / (control.rate * vehicle.rotor_lag)) if vehicle.rotor_lag else 0.0
        m["response"], m["overdrive"] = 1 - remaining, (1 - remaining**control.rotor_lead) / (1 - remaining)
        m["lookahead"] = min(RATE / control.rate + vehicle.rotor_lag / control.rotor_lead / STEP, NODE)
        m["speeds"] = m["command"] = rotor_speeds
        vector, table = np.empty(2), np.empty((2, 2))
        self._advance = direct(_advance, m, self._frame, self._easing, 0, vector, table, table, vector)

    @property
    def backlog(self) -> Array:
        """m: what u has asked for, and the easing has yet to pass on to the set-point."""
        return self._easing["backlog"][0].copy()

    def trail(self, position: Array) -> Array:
        """m: how far the set-point is ahead of the robot at `position`."""
        return self._memory["setpoint"][0] - position if self._memory["started"][0] else np.zeros(3)

    def advance(self, offset: int, state: Array, velocities: Array, loads: Array) -> Array:
        """Rotor speeds (Hz) for the next control period. `velocities` is u for the steps from `offset` in the block.

        `state` is the estimator's, and `loads` this robot's table from the plan. All are C-ordered floats.
        """
        speeds = np.empty(4)
        self._advance(self._memory, self._frame, self._easing, offset, state, velocities, loads, speeds)
        return speeds


@kernel
def _advance(
    memory: Record,
    frames: Record,
    easings: Record,
    offset: int,
    state: Array,
    velocities: Array,
    loads: Array,
    speeds: Array,
) -> None:
    m, e = memory[0], easings[0]
    if not m.started:
        _take_over(m, frames[0], state, loads)
    if len(velocities) and offset % int(m.interval) == 0:
        velocity = eased(e, vec(velocities[0], 0), _lookup(loads, offset + 0.5, VELOCITY))
        _control(m, frames[0], e, offset, state, velocity, loads)
    for n in range(len(velocities)):
        velocity = ease(e, vec(velocities[n], 0), _lookup(loads, offset + n + 0.5, VELOCITY))
        put(m.setpoint, 0, add(vec(m.setpoint, 0), scale(STEP, velocity)))
    put(speeds, 0, quat(m.command, 0))


@kernel
def _take_over(m: Record, frame: Record, state: Array, loads: Array) -> None:
    """Start from where the robot is, with the integral that keeps its present thrust, so that nothing jumps."""
    thrust = scale(wrench(frame, quat(m.speeds, 0))[0] / m.mass, rotate(quat(state, STATE_QUATERNION), _UP))
    put(m.setpoint, 0, _attachment(m, state))
    put(m.integral, 0, sub(thrust, _expected(m, loads, 0.0)))
    m.started = 1.0


@kernel
def _control(m: Record, frame: Record, e: Record, offset: int, state: Array, velocity: Vec, loads: Array) -> None:
    attitude, rate = quat(state, STATE_QUATERNION), vec(state, STATE_RATE)
    miss, lag = sub(vec(m.setpoint, 0), _attachment(m, state)), sub(velocity, vec(state, STATE_VELOCITY))
    expected = _expected(m, loads, offset + m.lookahead)
    feedback = add(vec(m.integral, 0), add(scale(m.position_gain, miss), scale(m.velocity_gain, lag)))
    wanted = add(add(expected, eased_acceleration(e)), feedback)
    force = _limit(m, wanted)
    if force == wanted:  # the integral rests while the command is limited
        for axis in range(3):
            grown = m.integral[axis] + m.integral_gain * miss[axis] * m.interval * STEP
            m.integral[axis] = clip(grown, -_MAX_INTEGRAL, _MAX_INTEGRAL)

    jerk = scale(1 / (NODE * STEP), sub(_expected(m, loads, offset + m.lookahead + NODE), expected))
    wanted_rate = unrotate(attitude, scale(1 / dot(force, force), cross(force, add(jerk, eased_jerk(e)))))
    spin = sub(
        times(vec(m.rate_gains, 0), sub(wanted_rate, rate)),
        times(vec(m.attitude_gains, 0), _attitude_error(attitude, unit(force))),
    )
    inertia = vec(m.inertia, 0)
    cable_torque = cross(vec(m.attachment, 0), unrotate(attitude, _lookup(loads, float(offset), PULL)))
    torque = sub(add(times(inertia, spin), cross(rate, times(inertia, rate))), cable_torque)
    target = mix(frame, m.mass * dot(force, rotate(attitude, _UP)), torque)
    for i in range(4):
        m.command[i] = clip(m.speeds[i] + m.overdrive * (target[i] - m.speeds[i]), frame.slowest, frame.fastest)
        m.speeds[i] += m.response * (m.command[i] - m.speeds[i])  # a model of the rotor, not a measurement


@kernel
def _attitude_error(attitude: Quat, up: Vec) -> Vec:
    """Lee's e_R = ½(R_dᵀR − RᵀR_d)^∨, for the R_d with this z axis and no yaw."""
    side = unit(cross(up, (1.0, 0.0, 0.0)))
    x, y, z = unrotate(attitude, cross(side, up)), unrotate(attitude, side), unrotate(attitude, up)
    return scale(0.5, (z[1] - y[2], x[2] - z[0], y[0] - x[1]))


@kernel
def _limit(m: Record, wanted: Vec) -> Vec:
    """The nearest force per unit mass that the rotors and the tilt limit allow. Height comes first."""
    most = m.max_thrust / m.mass
    lift = clip(wanted[2], min(_MIN_LIFT, most), most)
    sideways = norm((wanted[0], wanted[1], 0.0))
    room = min(lift * m.max_slope, math.sqrt(max(most * most - lift * lift, 0.0)))
    factor = 1.0 if sideways <= room else room / sideways
    return factor * wanted[0], factor * wanted[1], lift


@kernel
def _expected(m: Record, loads: Array, offset: float) -> Vec:
    """The force per unit mass that flies the reference: against gravity, inertia and the cables."""
    free = add(_lookup(loads, offset, ACCELERATION), scale(GRAVITY, _UP))
    return sub(free, scale(1 / m.mass, _lookup(loads, offset, PULL)))


@kernel
def _lookup(loads: Array, offset: float, column: int) -> Vec:
    node = int(offset / NODE)
    part = offset / NODE - node
    return add(scale(1 - part, vec(loads[node], column)), scale(part, vec(loads[node + 1], column)))


@kernel
def _attachment(m: Record, state: Array) -> Vec:
    return add(vec(state, STATE_POSITION), rotate(quat(state, STATE_QUATERNION), vec(m.attachment, 0)))
