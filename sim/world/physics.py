"""The physics plant: PyBullet at 1 kHz."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ...agents.compiled import Record, direct, kernel
from ...agents.link.messages import Reply
from ...agents.references import Reference
from ...agents.rigs import CableRig
from ...agents.spatial import cross, put, quat, rotate, sub, vec
from ...agents.units import BLOCK, RATE, Array, steps
from ...assets import QUADROTOR_ARM
from ..scenario import Scenario
from .bullet import Bodies
from .dynamics.air import Disturbances
from .dynamics.cables import cable_set
from .dynamics.forces import body_set, exert
from .dynamics.hazards import ending, hazard
from .dynamics.rods import Rods
from .dynamics.sensors import Sensors
from .plant import ATTITUDE, BODY_WIDTH, PLACE, SPIN, VELOCITY, Truth
from .truth import TrueRig, trim


class PhysicsPlant:
    """Keeps the present block's steps in buffers whose row 0 is the block's first instant.

    The block before step 0 is a second of standing still, in which the filters align.
    """

    lag = 1  # rotors obey a control period late, as in a real autopilot, so the world steps while the robots compute

    def __init__(self, scenario: Scenario, reference: Reference, true: TrueRig) -> None:
        assert isinstance(true.rig, CableRig)
        start, self._rig, self._true = trim(scenario, reference, true), true.rig, true
        self.step, self.max_span, self.rotor_speeds = 0, RATE // scenario.control.rate, start.rotor_speeds.tolist()
        self.tension_range: tuple[float, float] | None = np.inf, -np.inf
        self._every, self._logged = RATE // scenario.log_rate, 0
        self._aloft = tuple(map(steps, reference.handling.carry)) if reference.handling else (0, np.inf)
        self._bodies = body_set(scenario, true, start)
        self._cables = cable_set(scenario, true.rig, true.vehicles, true.platform.centre_of_mass, start.tensions)
        self._air, self._sensors = Disturbances(scenario), Sensors(scenario, true.position_bias)

        self._states = np.tile(start.bodies, (BLOCK + 1, 1, 1))
        self._efforts = np.tile(np.append(start.tensions, start.rotor_speeds), (BLOCK + 1, 1))
        self._now, self._commands = np.empty_like(start.bodies), start.rotor_speeds.copy()
        self._wrenches = np.zeros((len(start.bodies), 2, 3))
        rig = self._bodies, self._cables
        self._exert = direct(exert, *rig, True, self._now, self._commands, np.empty(9), 0, self._wrenches)
        self._keep = direct(_keep, *rig, self._now, True, 0, self._states, self._efforts)
        self._first, self._robots_sensed, self._pivot_sensed = -BLOCK, 0, 0
        self._sensors.open_block(-BLOCK)

        self._bullet = _populate(true, true.rig, start.bodies)
        self._bullet.read(self._now)
        rigid = scenario.cables.model == "rod"
        self._rods = Rods(self._bullet, self._cables, self._now, scenario.cables.mass) if rigid else None

    def sense_robots(self) -> Array:
        since, self._robots_sensed = self._robots_sensed, self.step - self._first
        return self._sensors.measure(self._states, self._robots_sensed)[:-1, since : self._robots_sensed]

    def sense_pivot(self) -> Array:
        since, self._pivot_sensed = self._pivot_sensed, self.step - self._first
        return self._sensors.measure(self._states, self._pivot_sensed)[-1, since : self._pivot_sensed]

    def advance(self, span: int, replies: Sequence[Reply]) -> None:
        if self.step == self._first + BLOCK:
            self._open_block()
        if self.step % self.max_span == 0:
            for robot, reply in enumerate(replies):
                self._commands[robot] = reply.rotor_speeds
        bodies, cables, now, commands, wrenches = self._bodies, self._cables, self._now, self._commands, self._wrenches
        bullet, rods, row = self._bullet, self._rods, self.step - self._first
        may_land = not self._aloft[0] <= self.step < self._aloft[1]
        for _ in range(span):
            self._exert(bodies, cables, not rods, now, commands, self._disturbances[row], self.step, wrenches)
            bullet.step(wrenches, now)
            self.step, row = self.step + 1, row + 1
            if rods:
                rods.settle(self.step, now)
            if trouble := self._keep(bodies, cables, now, may_land, row, self._states, self._efforts):
                if not np.isfinite(now).all():
                    self.step -= 1  # the log ends on the last step that means anything
                raise ending(trouble, len(commands))

    def history(self) -> Truth:
        last, cables = self.step - self._first, len(self._rig.lengths)
        tensions = self._efforts[: last + 1, :cables]
        assert self.tension_range
        self.tension_range = min(self.tension_range[0], tensions.min()), max(self.tension_range[1], tensions.max())
        rows = np.arange(self._logged * self._every - self._first, last + 1, self._every)
        self._logged += len(rows)
        bodies, efforts = self._states[rows], self._efforts[rows]
        p = bodies[:, :-1, :3].copy()
        for i, vehicle in enumerate(self._true.vehicles):
            if any(vehicle.attachment) and len(rows):
                p[:, i] += Rotation.from_quat(bodies[:, i, 3:7]).apply(vehicle.attachment)
        q = self._rig.coordinates(self._rig.from_body(bodies[:, -1]), p)
        return Truth(q, p, bodies, efforts[:, :cables], efforts[:, cables:].reshape(len(rows), self._rig.robots, 4))

    def close(self) -> None:
        self._bullet.close()

    def _open_block(self) -> None:
        self._first, self._robots_sensed, self._pivot_sensed = self.step, 0, 0
        self._states[0], self._efforts[0] = self._states[BLOCK], self._efforts[BLOCK]
        self._disturbances = self._air.block(self.step)
        self._sensors.open_block(self.step)
        self._bullet.keep_ground_under(*self._now[-1, :2])


def _populate(true: TrueRig, rig: CableRig, states: Array) -> Bodies:
    """Only the load and the ground touch in PyBullet. Any other contact is a crash, which `hazard` finds."""
    world, centre = Bodies(), true.platform.centre_of_mass
    for vehicle, state in zip(true.vehicles, states, strict=False):
        world.add("quadrotor.urdf", vehicle.arm / QUADROTOR_ARM, vehicle.mass, vehicle.inertia, state, solid=False)
    load = states[-1].copy()
    load[:3] += Rotation.from_quat(load[3:7]).apply(centre)
    world.add("platform.urdf", rig.radius, true.platform.mass, true.platform.inertia, load, solid=True)
    world.add_ground(centre[2])  # PyBullet centres the disc on its centre of mass, so the ground moves with it
    return world


@kernel
def _keep(bodies: Record, cables: Record, now: Array, may_land: bool, row: int, states: Array, efforts: Array) -> int:
    """Store the step just taken, moved from each centre of mass to its body's origin, and look for trouble."""
    tensions = cables[0].tension
    for j in range(len(tensions)):
        efforts[row, j] = tensions[j]
    for i in range(len(bodies)):
        state = states[row, i]
        for column in range(BODY_WIDTH):
            state[column] = now[i, column]
        lever = rotate(quat(state, ATTITUDE), vec(bodies[i].centre, 0))
        put(state, PLACE, sub(vec(state, PLACE), lever))
        put(state, VELOCITY, sub(vec(state, VELOCITY), cross(vec(state, SPIN), lever)))
        if i < len(bodies) - 1:
            put(efforts[row], len(tensions) + 4 * i, quat(bodies[i].speeds, 0))
    return hazard(bodies, states[row], may_land)
