"""One cable as it is drawn: taut, slack or broken."""

import math

import numpy as np

from ....agents.units import Array
from . import meshes, palette
from .props import Prop, Troupe

_DASHES = 6
_LEAST_SAG = 0.06  # of the length: a cable that has only just gone slack must look it
_DOWN = np.array([0.0, 0.0, -1.0])


class Cable:
    def __init__(self, usual: Troupe, rare: Troupe, length: float, radius: float) -> None:
        def rod(share: float, width: float) -> meshes.Mesh:
            return meshes.tube([(0, 0, 0), (0, 0, share * length)], width)

        self._length = length
        self._halves = usual.add_copies(rod(0.65, radius), palette.CABLE, 2)  # they overlap, to fit any stretch
        self._dashes = rare.add_copies(rod(0.6 / _DASHES, 1.2 * radius), palette.SLACK, _DASHES)
        self._stub = rare.add_copies(rod(0.25, radius), palette.BROKEN, 1)

    def draw_taut(self, anchor: Array, robot: Array, colour: palette.Colour) -> None:
        for half, start, end in zip(self._halves, (anchor, robot), (robot, anchor), strict=True):
            half.aim(start, end - start)
            half.colour = colour
        _hide(self._dashes + self._stub)

    def draw_slack(self, anchor: Array, robot: Array) -> None:
        span = float(np.linalg.norm(robot - anchor))
        sag = max(_LEAST_SAG * self._length, math.sqrt(3 / 8 * span * max(0.0, self._length - span)))  # a parabola's
        along = np.linspace(0, 1, _DASHES + 1)[:, None]
        points = anchor + along * (robot - anchor) + 4 * sag * along * (1 - along) * _DOWN
        points[:, 2] = np.maximum(points[:, 2], 0.01)
        for dash, start, step in zip(self._dashes, points[:-1], np.diff(points, axis=0), strict=True):
            dash.aim(start + 0.2 * step, step)
        _hide(self._halves + self._stub)

    def draw_broken(self, robot: Array) -> None:
        self._stub[0].aim(robot, _DOWN)
        _hide(self._halves + self._dashes)


def _hide(props: list[Prop]) -> None:
    for prop in props:
        prop.hide()
