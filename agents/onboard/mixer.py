"""Four rotors in the "+" layout, at +x, +y, −x and −y. The first and third turn the body towards positive yaw."""

import math

from ..compiled import Record, kernel, records
from ..settings import Vehicle
from ..spatial import Vec

Speeds = tuple[float, float, float, float]  # Hz


def airframe(vehicle: Vehicle) -> Record:
    """The record that the kernels below take."""
    frame = records(1, arm=(), thrust=(), torque=(), slowest=(), fastest=())
    frame[0] = vehicle.arm, vehicle.thrust_coefficient, vehicle.torque_coefficient, vehicle.min_speed, vehicle.max_speed
    return frame


@kernel
def wrench(frame: Record, speeds: Speeds) -> tuple[float, Vec]:
    """Thrust (N) along the body's z, and torque (N·m) in the body frame."""
    a, b, c, d = speeds[0] ** 2, speeds[1] ** 2, speeds[2] ** 2, speeds[3] ** 2
    lever = frame.arm * frame.thrust
    return frame.thrust * (a + b + c + d), (lever * (b - d), lever * (c - a), frame.torque * (a - b + c - d))


@kernel
def mix(frame: Record, thrust: float, torque: Vec) -> Speeds:
    """The inverse of `wrench`. At the rotors' limits it gives up yaw first, then thrust, and tilt last."""
    low, high = frame.slowest**2, frame.fastest**2
    half_range, lever = (high - low) / 2, 2 * frame.arm * frame.thrust
    roll, pitch = clip(torque[0] / lever, -half_range, half_range), clip(torque[1] / lever, -half_range, half_range)
    swing = max(abs(roll), abs(pitch))
    mean = clip(thrust / (4 * frame.thrust), low + swing, high - swing)
    room = min(mean - swing - low, high - swing - mean)
    yaw = clip(torque[2] / (4 * frame.torque), -room, room)
    return _root(mean + yaw - pitch), _root(mean - yaw + roll), _root(mean + yaw + pitch), _root(mean - yaw - roll)


@kernel
def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@kernel
def _root(square: float) -> float:
    return math.sqrt(abs(square))  # rounding can leave a stopped rotor's square just below zero
