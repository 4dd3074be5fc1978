"""What of the obstacles is level with the team, as seen along one axis.

Points here are (across, up, depth) in the picture. Whole outlines would close a doorway with its lintel, and one cut
at a fixed depth would close a window that the team climbs to. So each place is cut where the team passes nearest.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, KDTree

from ...agents.units import Array
from .scenery import Surface

_PIECES = 40  # across the picture, that each have their own cut


class Section:
    """`team` is (instants, bodies, 3), and `radii` (bodies,). `frame` is the picture's least and greatest corner."""

    def __init__(self, team: Array, radii: Array, frame: Array) -> None:
        self._frame = frame
        self._places = KDTree(team[..., :2].reshape(-1, 2))
        depths = np.column_stack([(team[..., 2] - radii).min(axis=1), (team[..., 2] + radii).max(axis=1)])
        self._depths = np.repeat(depths, team.shape[1], axis=0)  # the team's, at each of the places
        self._least, self._greatest = depths.min(), depths.max()

    def outline(self, surface: Surface, margin: float) -> list[Array]:
        """Polygons that cover it, if it comes within `margin` of the team's depths. A mesh's faces each count alone."""
        near = self._reaches(surface.triangles, margin)
        shown = surface.triangles if surface.convex and near.any() else surface.triangles[near]
        return _merged(self._in_frame(shown)[..., :2], surface.convex)

    def cut(self, surface: Surface) -> list[Array]:
        """Polygons that cover the part of it that is level with the team."""
        pieces = self._divided(surface.triangles[self._reaches(surface.triangles, 0.0)])
        nearest = self._places.query(pieces[..., :2].mean(axis=1))[1]
        return _merged(_between(pieces, self._depths[nearest])[..., :2], surface.convex)

    def _reaches(self, triangles: Array, margin: float) -> NDArray[np.bool_]:
        depth = triangles[..., 2]
        return (depth.max(axis=1) >= self._least - margin) & (depth.min(axis=1) <= self._greatest + margin)

    def _in_frame(self, triangles: Array) -> Array:
        flat = triangles[..., :2]
        return triangles[((flat.max(axis=1) >= self._frame[0]) & (flat.min(axis=1) <= self._frame[1])).all(axis=1)]

    def _divided(self, triangles: Array) -> Array:
        """Those in the picture, halved across their longest sides until they look small."""
        longest, small = np.ptp(self._frame, axis=0).max() / _PIECES, [triangles[:0]]
        while len(triangles := self._in_frame(triangles)):
            sides = np.linalg.norm((np.roll(triangles, -1, axis=1) - triangles)[..., :2], axis=-1)
            large = sides.max(axis=1) > longest
            small.append(triangles[~large])
            order = (sides[large].argmax(axis=1) + np.arange(3)[:, None]) % 3
            a, b, c = triangles[np.flatnonzero(large), order]
            triangles = np.concatenate([np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)])
        return np.concatenate(small)


def _between(triangles: Array, depths: Array) -> Array:
    """(n, 6, 3): what is left of each triangle between its two `depths`, as the ends of what is left of its sides."""
    sides = np.roll(triangles, -1, axis=1) - triangles
    rises = np.where(sides[..., 2:] == 0, 1e-30, sides[..., 2:])
    shares = np.sort((depths[:, None] - triangles[..., 2:]) / rises, axis=-1)
    left = (shares[..., 0] <= 1) & (shares[..., 1] >= 0)
    ends = triangles[:, :, None] + shares.clip(0, 1)[..., None] * sides[:, :, None]
    for side in (0, 1, 2, 0, 1):  # one that is gone shrinks to the end of the one before
        gone = ~left[:, side]
        ends[gone, side] = ends[gone, side - 1, 1:]
    return ends[left.any(axis=1)].reshape(-1, 6, 3)


def _merged(polygons: Array, convex: bool) -> list[Array]:
    """A convex obstacle is filled. A mesh is only its surface, and may have no inside."""
    if not (convex and len(polygons)):
        return [*polygons]
    points = polygons.reshape(-1, 2)
    return [points[ConvexHull(points, qhull_options="QJ").vertices]]  # QJ allows for points on one line
