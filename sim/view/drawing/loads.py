"""The meshes of a load, and of the ghost that marks its reference."""

import numpy as np

from ....agents.rigs.load import Shape
from ....agents.spatial import matrices
from . import meshes, palette
from .meshes import Mesh

_MARGIN = 0.1  # of the load's radius, between it and its ghost


def parts(shape: Shape) -> list[tuple[Mesh, palette.Colour]]:
    """The load in its own size, and a mark of its x axis if it has one."""
    if shape.kind == "point":
        return [(meshes.ball(shape.height / 2, 14), palette.LOAD)]
    body = meshes.drum(shape.radius, shape.height, 36) if shape.kind == "disc" else meshes.box(shape.size)
    length, width, height = shape.size
    return [(body, palette.LOAD), (arrow(length / 2, min(length / 2, 2.5 * width), height), palette.ARROW)]


def ghost(shape: Shape, line: float) -> Mesh:
    """An outline that clears the load when the error is zero."""
    if shape.kind == "point":
        hoop = meshes.hoop(shape.height / 2 + 6 * line, 0.6 * line, 20)
        return meshes.join(hoop, hoop.turned(matrices(np.array([np.pi / 2, 0, 0]))))
    if shape.kind == "disc":
        return round_ghost(shape.radius, line)
    x, y = shape.size[:2] / 2 + _MARGIN * shape.radius
    corners = np.array([(x, y, 0), (-x, y, 0), (-x, -y, 0), (x, -y, 0)])
    sides = [meshes.tube(corners[[i - 1, i]], line) for i in range(4)]
    return meshes.join(*sides, _nose(x, shape.radius, line))


def round_ghost(radius: float, line: float) -> Mesh:
    reach = (1 + _MARGIN) * radius
    return meshes.join(meshes.hoop(reach, line), _nose(reach, radius, line))


def arrow(reach: float, size: float, height: float) -> Mesh:
    """A triangle that points along x, on top of a body of this `height` that extends to x = `reach`."""
    return meshes.drum(0.2 * size, min(0.006, 0.1 * size), 3).moved((0.62 * reach, 0, height / 2))


def _nose(start: float, radius: float, line: float) -> Mesh:
    return meshes.tube([(start, 0, 0), (start + 2 * _MARGIN * radius, 0, 0)], line)
