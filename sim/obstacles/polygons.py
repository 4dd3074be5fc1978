"""Cuts a face into triangles by clipping its ears, so that a concave one keeps its outline."""

import numpy as np

from ...agents.units import Array

Point = list[float]
_ROUNDING = 1e-9  # of the face's extent, squared


def triangulated(corners: Array) -> list[list[int]] | None:
    """Triples of rows of `corners`, which lie in or near one plane. None if the outline crosses itself."""
    centred = corners - corners.mean(axis=0)
    flat = centred @ np.linalg.eigh(centred.T @ centred)[1][:, 1:]
    if flat[:, 0] @ np.roll(flat[:, 1], -1) < flat[:, 1] @ np.roll(flat[:, 0], -1):
        flat[:, 0] *= -1  # so that it runs anticlockwise
    points, tiny = flat.tolist(), _ROUNDING * float(np.square(flat).max())
    left, triangles = list(range(len(points))), []
    while len(left) > 2:
        trios = ([left[i - 2], left[i - 1], left[i]] for i in range(len(left)))
        if (ear := next((trio for trio in trios if _is_ear(trio, left, points, tiny)), None)) is None:
            return None
        left.remove(ear[1])
        triangles += [ear] * (_turn(*(points[i] for i in ear)) > tiny)
    return triangles


def _is_ear(trio: list[int], left: list[int], points: list[Point], tiny: float) -> bool:
    """A straight corner can always go. A face with a hole visits some points twice, which do not count as inside."""
    a, b, c = (points[i] for i in trio)
    if (turn := _turn(a, b, c)) <= tiny:
        return turn >= -tiny
    others = (points[i] for i in left if points[i] not in (a, b, c))
    return not any(min(_turn(a, b, p), _turn(b, c, p), _turn(c, a, p)) >= -tiny for p in others)


def _turn(a: Point, b: Point, c: Point) -> float:
    """Twice the area, above zero if anticlockwise."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
