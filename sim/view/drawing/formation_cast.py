"""The props of a formation: round robots on the ground, about a disc that stands for the pivot."""

import numpy as np

from ....agents.rigs import Rig
from ...record.log import Log
from . import loads, meshes, palette
from .cast import Cast, Sizes
from .props import Prop, Troupe
from .stage import in_space

_PIVOT_RADIUS = 0.2  # m
_PIVOT_HEIGHT = 0.01  # m
_ROVER_RADIUS = 0.15  # m
_LINE = 0.008  # m


class FormationCast(Cast):
    def __init__(self, rig: Rig, troupe: Troupe) -> None:
        self._rig = rig
        self.sizes = Sizes(
            line=_LINE,
            robot_radii=np.full(rig.robots, _ROVER_RADIUS),
            label_heights=np.full(rig.robots, 0.5),
            load_radius=_PIVOT_RADIUS,
            load_height=_PIVOT_HEIGHT,
            yaw=0.0,
            pitch=-55.0,
        )
        self.load = [
            troupe.add(meshes.drum(_PIVOT_RADIUS, _PIVOT_HEIGHT), palette.PIVOT),
            troupe.add(loads.arrow(_PIVOT_RADIUS, _PIVOT_RADIUS, _PIVOT_HEIGHT), palette.ARROW),
        ]
        self.robots = [_rover(troupe, palette.ROBOTS[i]) for i in range(rig.robots)]
        station = meshes.hoop(1.3 * _ROVER_RADIUS, _LINE)  # where a robot should be
        self._stations = troupe.add_copies(station, palette.REFERENCE, rig.robots)
        self.ghost = troupe.add(loads.round_ghost(_PIVOT_RADIUS, _LINE), palette.REFERENCE)

    def draw(self, log: Log, row: int) -> None:
        for station, place in zip(self._stations, in_space(self._rig.positions(log.q_ref[row])), strict=True):
            station.place(place)


def _rover(troupe: Troupe, colour: palette.Colour) -> list[Prop]:
    hull = meshes.drum(_ROVER_RADIUS, 0.08).moved((0, 0, 0.07))
    skirt = meshes.drum(1.06 * _ROVER_RADIUS, 0.04).moved((0, 0, 0.02))
    mast = meshes.drum(0.045, 0.05, 12).moved((0, 0, 0.13))
    return [troupe.add(hull, colour), troupe.add(meshes.join(skirt, mast), palette.CABLE)]
