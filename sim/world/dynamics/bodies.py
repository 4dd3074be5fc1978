"""The world's bodies: every robot, and then the load."""

import math

import numpy as np

from ....agents.onboard.mixer import Airframe, Speeds, airframe
from ....agents.records import Record, Records, Vector
from ....agents.units import STEP, Array
from ...scenario.conditions import Air
from ..truth import Hardware

_ROBOT_HEIGHT = 0.08 / 0.35  # of the disc that a robot fills, as a share of its radius


class Body(Record):
    """What does not change of a body, and its rotors, if it has any."""

    mass: float  # kg
    inverse_inertia: Vector  # 1/(kg·m²), about its principal axes
    centre: Vector  # m, of mass, in its own frame
    drag: float  # m², drag coefficient times area
    half: Vector  # m: it fills a box of these half extents,
    rounding: float  # m, widened by this all round its z axis
    frame: Airframe
    response: float  # the share of the way to its command that a rotor goes in a step
    speeds: Speeds


def body_set(hardware: Hardware, air: Air, rotor_speeds: list[Array]) -> Records[Body]:
    bodies = Body.zeros(len(hardware.vehicles) + 1)
    for body, vehicle, speeds in zip(bodies, hardware.vehicles, rotor_speeds, strict=False):
        body.mass = vehicle.mass
        body.inverse_inertia = 1 / np.array(vehicle.inertia)
        body.drag = air.robot_drag_area
        body.half = 0.0, 0.0, _ROBOT_HEIGHT * vehicle.radius / 2
        body.rounding = vehicle.radius
        body.frame = airframe(vehicle)
        body.response = -math.expm1(-STEP / vehicle.rotor_lag) if vehicle.rotor_lag else 1.0
        body.speeds[: len(speeds)] = speeds
    load, platform = bodies[-1], hardware.platform
    load.mass = platform.mass
    load.inverse_inertia = 1 / np.array(hardware.inertia)
    load.centre = platform.centre_of_mass
    load.drag = air.load_drag_area
    load.half = hardware.shape.half
    load.rounding = hardware.shape.rounding
    return bodies
