"""The physics plant: PyBullet at 1 kHz."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...agents.compiled import direct, kernel
from ...agents.messages import Reply
from ...agents.records import Records
from ...agents.spatial import cross, put, quat, rotate, sub, vec
from ...agents.units import BLOCK, Array
from ...assets import QUADROTOR_ARM
from ..scenario.conditions import Air, Break, Cables
from .bullet import Bodies
from .dynamics.air import Disturbances
from .dynamics.bodies import Body, body_set
from .dynamics.cables import Cable, cable_set, pull
from .dynamics.forces import exert
from .dynamics.hazards import ending, hazard
from .dynamics.rods import Rods
from .dynamics.sensors import Sensors
from .plant import ATTITUDE, BODY_WIDTH, PLACE, SPIN, VELOCITY, Trim, Truth
from .truth import Hardware


@dataclass(frozen=True, slots=True)
class Setting:
    """All that the hardware flies in, and how it is watched."""

    air: Air
    cables: Cables
    breaks: Sequence[Break]
    disturbances: Disturbances
    sensors: Sensors
    control_steps: int  # in a control period
    log_steps: int  # between two rows of the log
    aloft: tuple[float, float]  # the steps between which the load must not touch the ground
    chart: Callable[[Array, Array], Array]  # q, for the log alone, from the load's states and the robots' p


class PhysicsPlant:
    """Keeps the present block's steps in buffers whose row 0 is the block's first instant.

    The block before step 0 is a second of standing still, in which the filters align.
    """

    lag = 1  # rotors obey a control period late, as in a real autopilot, so the world steps while the robots compute

    def __init__(self, hardware: Hardware, start: Trim, setting: Setting) -> None:
        self.step = 0
        self.max_span = setting.control_steps
        self.rotor_speeds = [speeds.tolist() for speeds in start.rotor_speeds]
        self.tension_range: tuple[float, float] | None = np.inf, -np.inf
        self._hardware, self._setting, self._sensors = hardware, setting, setting.sensors
        self._bodies = body_set(hardware, setting.air, start.rotor_speeds)
        self._cables = cable_set(hardware, setting.cables, setting.breaks, start.tensions)
        self._coupling = np.zeros((len(start.tensions),) * 2)
        self._now = np.empty_like(start.bodies)  # as PyBullet has them, about their centres of mass
        self._commands = np.full((len(self.rotor_speeds), max(map(len, self.rotor_speeds))), np.nan)
        self._own_commands = [row[: len(speeds)] for row, speeds in zip(self._commands, self.rotor_speeds, strict=True)]
        for commands, speeds in zip(self._own_commands, self.rotor_speeds, strict=True):
            commands[:] = speeds
        self._wrenches = np.zeros((len(start.bodies), 2, 3))

        self._states = np.tile(start.bodies, (BLOCK + 1, 1, 1))
        self._efforts = np.tile(np.append(start.tensions, self._commands), (BLOCK + 1, 1))
        self._first = -BLOCK
        self._robots_sensed = self._pivot_sensed = 0  # rows of this block
        self._logged = 0  # rows of the log
        self._sensors.open_block(-BLOCK)

        self._exert = direct(exert, self._bodies, self._now, self._commands, np.empty(9), self._wrenches)
        self._pull = direct(pull, self._cables, self._coupling, self._bodies, self._now, 0, self._wrenches)
        self._keep = direct(_keep, self._bodies, self._cables, self._now, True, 0, self._states, self._efforts)
        self._bullet = _populate(hardware, start.bodies)
        self._bullet.read(self._now)
        rigid = setting.cables.model == "rod"
        self._rods = Rods(self._bullet, self._cables, self._now, setting.cables.mass) if rigid else None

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
            for commands, reply in zip(self._own_commands, replies, strict=False):
                commands[:] = reply.rotor_speeds
        bodies, cables, now, commands, wrenches = self._bodies, self._cables, self._now, self._commands, self._wrenches
        bullet, rods, row = self._bullet, self._rods, self.step - self._first
        may_land = not self._setting.aloft[0] <= self.step < self._setting.aloft[1]
        for _ in range(span):
            self._exert(bodies, now, commands, self._disturbances[row], wrenches)
            if not rods:
                self._pull(cables, self._coupling, bodies, now, self.step, wrenches)
            bullet.step(wrenches, now)
            self.step, row = self.step + 1, row + 1
            if rods:
                rods.settle(self.step, now)
            if trouble := self._keep(bodies, cables, now, may_land, row, self._states, self._efforts):
                if not np.isfinite(now).all():
                    self.step -= 1  # the log ends on the last step that means anything
                raise ending(trouble, len(commands))

    def history(self) -> Truth:
        last, cables, every = self.step - self._first, len(self._cables), self._setting.log_steps
        tensions = self._efforts[: last + 1, :cables]
        assert self.tension_range
        self.tension_range = min(self.tension_range[0], tensions.min()), max(self.tension_range[1], tensions.max())
        rows = np.arange(self._logged * every - self._first, last + 1, every)
        self._logged += len(rows)
        bodies, efforts = self._states[rows], self._efforts[rows]
        p = bodies[:, :-1, :3].copy()
        for i, vehicle in enumerate(self._hardware.vehicles):
            if any(vehicle.attachment) and len(rows):
                p[:, i] += Rotation.from_quat(bodies[:, i, 3:7]).apply(vehicle.attachment)
        speeds = efforts[:, cables:].reshape(len(rows), *self._commands.shape)
        return Truth(self._setting.chart(bodies[:, -1], p), p, bodies, efforts[:, :cables], speeds)

    def close(self) -> None:
        self._bullet.close()

    def _open_block(self) -> None:
        self._first = self.step
        self._robots_sensed = self._pivot_sensed = 0
        self._states[0], self._efforts[0] = self._states[BLOCK], self._efforts[BLOCK]
        self._disturbances = self._setting.disturbances.block(self.step)
        self._sensors.open_block(self.step)
        self._bullet.keep_ground_under(*self._now[-1, :2])


def _populate(hardware: Hardware, states: Array) -> Bodies:
    """Only the load and the ground touch in PyBullet. Any other contact is a crash, which `hazard` finds."""
    world, platform = Bodies(), hardware.platform
    for vehicle, state in zip(hardware.vehicles, states, strict=False):
        world.add("quadrotor.urdf", vehicle.arm / QUADROTOR_ARM, vehicle.mass, vehicle.inertia, state, solid=False)
    load = states[-1].copy()
    load[:3] += Rotation.from_quat(load[3:7]).apply(platform.centre_of_mass)
    if platform.shape == "disc" and not platform.size:
        world.add("platform.urdf", hardware.shape.radius, platform.mass, hardware.inertia, load, solid=True)
    else:
        world.add_solid(hardware.shape, platform.mass, hardware.inertia, load)
    world.add_ground(platform.centre_of_mass[2])  # PyBullet centres the load on its centre of mass
    return world


@kernel
def _keep(
    bodies: Records[Body], cables: Records[Cable], now: Array, may_land: bool, row: int, states: Array, efforts: Array
) -> int:
    """Store the step just taken, moved from each centre of mass to its body's origin, and look for trouble."""
    most_rotors = (efforts.shape[1] - len(cables)) // (len(bodies) - 1)
    for j in range(len(cables)):
        efforts[row, j] = cables[j].tension
    for i in range(len(bodies)):
        state = states[row, i]
        for column in range(BODY_WIDTH):
            state[column] = now[i, column]
        lever = rotate(quat(state, ATTITUDE), vec(bodies[i].centre))
        put(state, PLACE, sub(vec(state, PLACE), lever))
        put(state, VELOCITY, sub(vec(state, VELOCITY), cross(vec(state, SPIN), lever)))
        for rotor in range(bodies[i].frame.rotors):
            efforts[row, len(cables) + most_rotors * i + rotor] = bodies[i].speeds[rotor]
    return hazard(bodies, states[row], may_land)
