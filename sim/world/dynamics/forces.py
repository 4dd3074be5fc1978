"""One step's forces on every body: rotors, air, pushes and cables."""

import math

import numpy as np

from ....agents.compiled import Record, kernel, records
from ....agents.onboard.mixer import clip, wrench
from ....agents.rigs import CableRig
from ....agents.spatial import add, norm, put, quat, rotate, scale, sub, vec
from ....agents.units import STEP, Array
from ...scenario import Scenario
from ..plant import ATTITUDE, VELOCITY
from ..truth import Trim, TrueRig
from .air import AIR_DENSITY, FORCE, TORQUE, WIND
from .cables import pull

ROBOT_HEIGHT = 0.08 / 0.35  # of the disc that a robot fills, as a share of its radius


def body_set(scenario: Scenario, true: TrueRig, trim: Trim) -> Record:
    """A record for each robot and, last, the platform. A robot's record also serves the mixer as its airframe."""
    assert isinstance(true.rig, CableRig)
    bodies = records(
        true.rig.robots + 1, mass=(), inverse_inertia=3, centre=3, drag=(), radius=(), height=(), arm=(), thrust=(),
        torque=(), slowest=(), fastest=(), response=(), speeds=4,
    )  # fmt: skip
    for body, vehicle, speeds in zip(bodies, true.vehicles, trim.rotor_speeds, strict=False):
        body["mass"], body["inverse_inertia"] = vehicle.mass, 1 / np.array(vehicle.inertia)
        body["drag"], body["radius"] = scenario.air.robot_drag_area, vehicle.radius
        body["height"] = ROBOT_HEIGHT * vehicle.radius
        body["arm"], body["thrust"], body["torque"] = (
            vehicle.arm,
            vehicle.thrust_coefficient,
            vehicle.torque_coefficient,
        )
        body["slowest"], body["fastest"], body["speeds"] = vehicle.min_speed, vehicle.max_speed, speeds
        body["response"] = -math.expm1(-STEP / vehicle.rotor_lag) if vehicle.rotor_lag else 1.0
    load = bodies[-1]
    load["mass"], load["inverse_inertia"] = true.platform.mass, 1 / np.array(true.platform.inertia)
    load["centre"], load["drag"] = true.platform.centre_of_mass, scenario.air.load_drag_area
    load["radius"], load["height"] = true.rig.radius, true.rig.thickness
    return bodies


@kernel
def exert(
    bodies: Record, cables: Record, elastic: bool, states: Array, commands: Array, air: Array, step: int, out: Array
) -> None:
    """Fill `out`, (bodies, 2, 3), with each body's force and torque in the world frame. PyBullet adds gravity."""
    for i in range(len(bodies)):
        body, attitude = bodies[i], quat(states[i], ATTITUDE)
        flow = sub(vec(air, WIND), vec(states[i], VELOCITY))
        drag = scale(0.5 * AIR_DENSITY * body.drag * norm(flow), flow)
        if i < len(commands):
            for rotor in range(4):
                target = clip(commands[i, rotor], body.slowest, body.fastest)
                body.speeds[rotor] += body.response * (target - body.speeds[rotor])
            thrust, twist = wrench(body, quat(body.speeds, 0))
            force, torque = rotate(attitude, (0.0, 0.0, thrust)), rotate(attitude, twist)
        else:
            force, torque = vec(air, FORCE), vec(air, TORQUE)
        put(out[i, 0], 0, add(force, drag))
        put(out[i, 1], 0, torque)
    if elastic:
        pull(cables[0], bodies, states, step, out)
