"""One step's forces on every body from its rotors, the air and any push."""

from ....agents.compiled import kernel
from ....agents.onboard.mixer import wrench
from ....agents.records import Records
from ....agents.spatial import add, clip, norm, put, quat, rotate, scale, sub, vec
from ....agents.units import AIR_DENSITY, Array
from ..plant import ATTITUDE, VELOCITY
from .air import FORCE, TORQUE, WIND
from .bodies import Body


@kernel
def exert(bodies: Records[Body], states: Array, commands: Array, air: Array, wrenches: Array) -> None:
    """Fill `wrenches`, (bodies, 2, 3), with each body's force and torque in the world frame. PyBullet adds gravity."""
    for i in range(len(bodies)):
        body, attitude = bodies[i], quat(states[i], ATTITUDE)
        flow = sub(vec(air, WIND), vec(states[i], VELOCITY))
        drag = scale(0.5 * AIR_DENSITY * body.drag * norm(flow), flow)
        if body.frame.rotors:
            for rotor in range(body.frame.rotors):
                target = clip(commands[i, rotor], body.frame.slowest, body.frame.fastest)
                body.speeds[rotor] += body.response * (target - body.speeds[rotor])
            thrust, twist = wrench(body.frame, body.speeds)
            force, torque = rotate(attitude, (0.0, 0.0, thrust)), rotate(attitude, twist)
        else:
            force, torque = vec(air, FORCE), vec(air, TORQUE)
        put(wrenches[i, 0], 0, add(force, drag))
        put(wrenches[i, 1], 0, torque)
