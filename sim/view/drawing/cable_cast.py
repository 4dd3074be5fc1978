"""The props of a cable rig: multirotors, their cables and the load."""

import math

import numpy as np

from ....agents.parts import Vehicle
from ....agents.rigs import CableRig
from ...record.log import Log
from . import loads, multirotors, palette
from .cables import Cable
from .cast import Cast, Sizes
from .props import Troupe
from .stage import Stage

_SLACK = 1e-3  # of the full tension
_LABEL_HEIGHT = 0.24 / 0.35  # of a vehicle's radius


class CableCast(Cast):
    def __init__(self, stage: Stage, usual: Troupe, rare: Troupe) -> None:
        scenario = stage.scenario
        vehicles = scenario.vehicles()
        self._rig = rig = scenario.build_cable_rig()
        self._full_tension = stage.full_tension
        self.sizes = _sizes(rig, vehicles)
        line = self.sizes.line
        self.load = [usual.add(mesh, colour) for mesh, colour in loads.parts(rig.shape)]
        self.robots = [
            [usual.add(multirotors.frame(vehicle), palette.FRAME), usual.add(multirotors.livery(vehicle), colour)]
            for vehicle, colour in zip(vehicles, palette.ROBOTS[: rig.robots], strict=True)
        ]
        self._cables = [Cable(usual, rare, length, 1.5 * line) for length in rig.lengths]
        self._breaks = [
            min((fault.time for fault in scenario.breaks if fault.cable == j + 1), default=math.inf)
            for j in range(rig.cables)
        ]
        self.ghost = usual.add(loads.ghost(rig.shape, line), palette.REFERENCE)

    def draw(self, log: Log, row: int) -> None:
        rig, full, shades = self._rig, self._full_tension, palette.TENSIONS
        anchors = rig.points(log.q[row], rig.anchors)
        robots = log.p[row, rig.holders]
        tensions = log.tension[row]
        for j, cable in enumerate(self._cables):
            if full is None:
                cable.draw_taut(anchors[j], robots[j], palette.CABLE)
            elif log.t[row] >= self._breaks[j]:
                cable.draw_broken(robots[j])
            elif tensions[j] > _SLACK * full:
                cable.draw_taut(anchors[j], robots[j], shades[int(min(tensions[j] / full, 0.999) * len(shades))])
            else:
                cable.draw_slack(anchors[j], robots[j])


def _sizes(rig: CableRig, vehicles: list[Vehicle]) -> Sizes:
    radii = np.array([vehicle.radius for vehicle in vehicles])
    line = min(0.006 * math.sqrt(rig.lengths.max()), 0.035 * radii.max())  # or a cable would dwarf a small robot
    if rig.shape.kind == "point":
        line = min(line, max(rig.shape.height / 12, line / 2))  # and its trail would hide a small ball
    return Sizes(
        line=line,
        robot_radii=radii,
        label_heights=_LABEL_HEIGHT * radii,
        load_radius=max(rig.shape.radius, 20 * line),
        load_height=rig.shape.height,
        yaw=18.0,
        pitch=float(np.interp(rig.robots, (6, 12, 24), (-17, -31, -52))),  # from the side, a large team hides itself
    )
