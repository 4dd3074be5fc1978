"""The scene that the window and the video share. It has no physics: a row of the log says where everything is."""

import math

import numpy as np

from ....agents.parts import Vehicle
from ....agents.units import Array
from ....assets import QUADROTOR_ARM
from ...record.log import Log
from . import meshes, palette
from .cables import Cable
from .models import load_model
from .props import Prop, Troupe
from .stage import Stage, in_space

PIVOT_RADIUS = 0.2  # m, as a formation's pivot is drawn
ROVER_RADIUS = 0.15  # m, and its robots
_BEADS, _BEAD_INTERVAL = 50, 0.12  # the trail's dots, and the seconds between two
_RIPPLES = 8  # rings of growing size, shown in turn after a broadcast
_PATH_POINTS = 1300  # what fits PyBullet's smallest limit on a mesh
_SLACK = 1e-3  # of the full tension


class Scene:
    """The number of bodies is fixed, so a frame costs the same however long the flight has been."""

    def __init__(self, client: int, stage: Stage) -> None:
        scenario, rig = stage.scenario, stage.scenario.build_rig()
        self._stage, self._rig = stage, rig
        self._usual, self._rare = usual, rare = Troupe(client), Troupe(client)  # moved in every frame, and in few
        self._cables: list[Cable] = []
        self._stations: list[Prop] = []  # where each ground robot should be
        self._crane = crane = stage.cable_rig()
        if crane:
            radius, line = crane.shape.radius, 0.006 * math.sqrt(crane.lengths.max())
            self._load = [usual.add(*load_model("platform.urdf", radius)), self._arrow(radius, crane.shape.height / 2)]
            self._robots = [self._quadrotor(*pair) for pair in zip(scenario.vehicles(), palette.ROBOTS, strict=False)]
            self._cables = [Cable(usual, rare, length, 1.5 * line) for length in crane.lengths]
        else:
            radius, line = PIVOT_RADIUS, 0.008
            deck = usual.add(meshes.drum(radius, 0.01), (0.87, 0.74, 0.52))
            self._load = [deck, self._arrow(radius, 0.005)]
            self._robots = [self._rover(colour) for colour in palette.ROBOTS[: rig.robots]]
            self._stations = usual.add_copies(meshes.hoop(1.3 * ROVER_RADIUS, line), palette.REFERENCE, rig.robots)
        self._breaks = [
            min((fault.time for fault in scenario.breaks if fault.cable == j + 1), default=math.inf)
            for j in range(len(self._cables))
        ]
        nose = meshes.tube([(1.1 * radius, 0, 0), (1.3 * radius, 0, 0)], line)
        self._ghost = usual.add(meshes.join(meshes.hoop(1.1 * radius, line), nose), palette.REFERENCE)
        self._beads = rare.add_copies(meshes.ball(2 * line).flat(), palette.TRAIL, _BEADS)
        self._ripples = [
            rare.add(meshes.hoop(radius * (1.25 + part), line * (1.5 - part)).flat(), palette.BROADCAST)
            for part in np.linspace(0, 0.9, _RIPPLES * stage.broadcasts)
        ]
        self._lay_out(in_space(stage.reference[:, rig.position]), line)
        usual.update()
        rare.update()

    @property
    def robots(self) -> list[Prop]:
        return [parts[0] for parts in self._robots]

    def draw(self, log: Log, row: int) -> None:
        rig, q, time = self._rig, log.q[row], float(log.t[row])
        load, ghost = rig.to_body(np.stack([q[rig.pose], log.q_ref[row, rig.pose]]))
        for parts, pose in zip([*self._robots, self._load], [*log.bodies[row, :-1], load], strict=True):
            for part in parts:
                part.place(pose[:3], pose[3:7])
        self._ghost.place(ghost[:3], ghost[3:])
        if crane := self._crane:
            self._draw_cables(time, crane.points(q, crane.anchors), log.p[row, crane.holders], log.tension[row])
        else:
            for station, place in zip(self._stations, in_space(rig.positions(log.q_ref[row])), strict=True):
                station.place(place)
        self._draw_trail(log, row)
        cue = self._stage.cue(time)
        for i, ripple in enumerate(self._ripples):
            ripple.place(load[:3], load[3:]) if cue is not None and i == int(cue * _RIPPLES) else ripple.hide()
        self._usual.update()
        self._rare.update()

    def _draw_cables(self, time: float, anchors: Array, robots: Array, tensions: Array) -> None:
        full, shades = self._stage.full_tension, palette.TENSIONS
        for j, cable in enumerate(self._cables):
            if full is None:
                cable.draw_taut(anchors[j], robots[j], palette.CABLE)
            elif time >= self._breaks[j]:
                cable.draw_broken(robots[j])
            elif tensions[j] > _SLACK * full:
                cable.draw_taut(anchors[j], robots[j], shades[int(min(tensions[j] / full, 0.999) * len(shades))])
            else:
                cable.draw_slack(anchors[j], robots[j])

    def _draw_trail(self, log: Log, row: int) -> None:
        """Each mark keeps its bead, so in play only the oldest bead moves."""
        stride = round(_BEAD_INTERVAL * self._stage.scenario.log_rate)
        marks = np.arange(row // stride - _BEADS, row // stride) + 1
        places = in_space(log.q[np.maximum(marks, 0) * stride, self._rig.position])
        for mark, place in zip(marks.tolist(), places.tolist(), strict=True):
            self._beads[mark % _BEADS].place(place) if mark >= 0 else self._beads[mark % _BEADS].hide()

    def _lay_out(self, path: Array, line: float) -> None:
        """What never moves: the ground and the reference's path."""
        low, high = path.min(axis=0) - 4, path.max(axis=0) + 4
        spacing = 2.0 ** max(0, math.ceil(math.log2((high - low)[:2].max() / 30)))
        self._rare.add(meshes.grid(low, high, spacing, 0.01 * spacing), palette.GRID).place((0, 0, -0.01))
        travelled = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
        if travelled[-1] > 0.01:
            even = np.linspace(0, travelled[-1], min(_PATH_POINTS, 2 + int(travelled[-1] / 0.04)))
            points = np.stack([np.interp(even, travelled, column) for column in path.T], axis=1)
            self._rare.add(meshes.tube(points, 0.7 * line, 4).flat(), palette.REFERENCE).place((0, 0, 0))

    def _quadrotor(self, vehicle: Vehicle, colour: palette.Colour) -> list[Prop]:
        arm, size = vehicle.arm, vehicle.arm / QUADROTOR_ARM
        disc = meshes.drum(vehicle.rotor_radius, 0.004 * size)
        discs = [disc.moved((x * arm, y * arm, 0.028 * size)) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
        canopy = meshes.drum(0.045 * size, 0.03 * size, 10).moved((0, 0, 0.035 * size))
        frame = self._usual.add(*load_model("quadrotor.urdf", size))
        return [frame, self._usual.add(meshes.join(*discs, canopy), colour)]

    def _rover(self, colour: palette.Colour) -> list[Prop]:
        hull = meshes.drum(ROVER_RADIUS, 0.08).moved((0, 0, 0.07))
        skirt, mast = meshes.drum(1.06 * ROVER_RADIUS, 0.04), meshes.drum(0.045, 0.05, 12)
        fittings = meshes.join(skirt.moved((0, 0, 0.02)), mast.moved((0, 0, 0.13)))
        return [self._usual.add(hull, colour), self._usual.add(fittings, palette.CABLE)]

    def _arrow(self, radius: float, height: float) -> Prop:
        """A mark on the deck that points along its x axis."""
        mark = meshes.drum(0.2 * radius, 0.006, 3).moved((0.62 * radius, 0, height))
        return self._usual.add(mark, (0.5, 0.36, 0.18))
