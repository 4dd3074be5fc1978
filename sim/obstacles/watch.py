"""Follows the team through a hall, and notes how near it comes to an obstacle.

A part is measured again only once it has moved far enough to matter, between two poses if need be. It never moves
further than its last distance unmeasured, so nothing passes through anything, however thin or fast.
"""

import math
from typing import NamedTuple

import numpy as np

from ...agents.compiled import direct, kernel
from ...agents.records import Record, Records
from ...agents.spatial import Vec, add, norm, scale, sub
from ...agents.units import Array
from .convex import Convex, distance
from .hall import Hall, bounds, next_piece, shape_of
from .team import Part, placed

TOUCH = 1e-4  # m, which counts as contact
_STRIDE = 1e-3  # m, the most by which the least clearance can be missed
_LOOK = 0.25  # m beyond the least clearance so far; a part that is further off is not measured exactly


class Track(Record):
    """Of one part, in m."""

    leeway: float  # that it may still move unmeasured
    horizon: float  # within which it will then find an obstacle, if it found one last time


class Closest(Record):
    """The closest approach so far."""

    gap: float  # m
    part: int  # −1 if there has been none
    obstacle: int
    step: float  # with the share of the way to the next


class Approach(NamedTuple):
    gap: float  # m, and 0 on contact
    part: int
    obstacle: int
    step: float


class Watch:
    def __init__(self, hall: Hall, parts: Records[Part]) -> None:
        self._hall, self._parts = hall, parts
        self._tracks, self._closest = Track.zeros(len(parts)), Closest.zeros()
        self._sweep = direct(_sweep, hall, parts, self._tracks, self._closest, np.empty((2, 2, 2)), 0, 0.0)
        self.restart()

    def restart(self, horizon: float = math.inf) -> None:
        """Forget all, and from now on take note only of what is nearer than the `horizon`."""
        np.asarray(self._tracks).fill((0.0, math.inf))
        np.asarray(self._closest).fill((horizon, -1, -1, 0.0))

    @property
    def closest(self) -> Approach | None:
        gap, part, obstacle, step = np.asarray(self._closest)[0].item()
        return None if part < 0 else Approach(gap if gap > TOUCH else 0.0, part, obstacle, step)

    def follow(self, poses: Array, first: int = 0, stop_at: float = TOUCH) -> bool:
        """Through consecutive rows of C-ordered `poses`, of which the first is step `first` and was the last before.

        Returns whether it has stopped, at a gap of `stop_at` or less.
        """
        return self._sweep(self._hall, self._parts, self._tracks, self._closest, poses, first, stop_at)


@kernel
def _sweep(
    hall: Hall,
    parts: Records[Part],
    tracks: Records[Track],
    closests: Records[Closest],
    poses: Array,
    first: int,
    stop_at: float,
) -> bool:
    closest = closests[0]
    for row in range(max(len(poses) - 1, 1)):
        contact = math.inf  # the earliest, as a share of the way to the next row
        for index in range(len(parts)):
            if first + row >= parts[index].breaks_at:
                continue
            track, start = tracks[index], placed(parts[index], poses[row])
            end = placed(parts[index], poses[min(row + 1, len(poses) - 1)])
            moved = travel(start, end)
            while track.leeway <= moved * min(contact, 1.0):
                share = track.leeway / max(moved, 1e-300)
                gap, obstacle = nearest(hall, _between(start, end, share), min(track.horizon, closest.gap + _LOOK))
                if obstacle >= 0 and (gap < closest.gap or gap <= stop_at):
                    closest.gap, closest.part, closest.obstacle, closest.step = (
                        gap,
                        index,
                        obstacle,
                        first + row + share,
                    )
                    contact = share if gap <= stop_at else contact
                stride = max(gap - closest.gap, min(gap, _STRIDE), TOUCH)
                track.leeway += stride
                track.horizon = gap + stride + TOUCH if obstacle >= 0 else math.inf
            track.leeway -= moved
        if contact < math.inf:
            return True
    return False


@kernel
def nearest(hall: Hall, shape: Convex, horizon: float) -> tuple[float, int]:
    """The gap and the obstacle, or the `horizon` and −1."""
    around, obstacle = bounds(shape), -1
    piece = next_piece(hall, -1, around, horizon)
    while piece >= 0:
        gap = distance(shape, shape_of(hall.pieces[piece]), horizon)
        if gap < horizon:
            horizon, obstacle = gap, hall.pieces[piece].obstacle
        piece = next_piece(hall, piece, around, horizon)
    return horizon, obstacle


@kernel
def travel(start: Convex, end: Convex) -> float:
    """m, at least as far as any of its points moves."""
    turn = norm(sub(end.x, start.x)) + norm(sub(end.y, start.y)) + norm(sub(end.z, start.z))
    return norm(sub(end.centre, start.centre)) + turn


@kernel
def _between(start: Convex, end: Convex, share: float) -> Convex:
    x, y, z = _mixed(start.x, end.x, share), _mixed(start.y, end.y, share), _mixed(start.z, end.z, share)
    return Convex(start.kind, _mixed(start.centre, end.centre, share), x, y, z, 0.0)


@kernel
def _mixed(start: Vec, end: Vec, share: float) -> Vec:
    return add(start, scale(share, sub(end, start)))
