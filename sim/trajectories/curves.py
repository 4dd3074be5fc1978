"""Curves through or near given points."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...agents.references import Spline
from ...agents.units import Array

_RETIMINGS = 40
_SHORTEST_SEGMENT = 0.05  # s
_PROBES = np.linspace(0, 1, 33)  # where each segment's speed and acceleration are looked at


@dataclass(frozen=True, slots=True)
class Curve:
    """A piecewise polynomial in some named coordinates, starting at t = 0."""

    names: list[str]
    breaks: Array  # (pieces + 1,) s
    coefficients: Array  # (powers, pieces, names), highest power first
    notes: tuple[str, ...] = ()  # what its reader did that the user should know

    def term(self, columns: list[int], factors: Array | float = 1.0, **clock: float) -> Spline:
        coefficients, breaks = (self.coefficients * factors).tolist(), self.breaks.tolist()
        return Spline(columns=columns, breaks=breaks, coefficients=coefficients, length=breaks[-1], **clock)  # pyright: ignore


def from_bspline(names: list[str], spline: Any, notes: tuple[str, ...] = ()) -> Curve:
    breaks = np.unique(spline.t)
    powers = [spline(breaks[:-1], order) / math.factorial(order) for order in range(spline.k, -1, -1)]
    return Curve(names, breaks - breaks[0], np.array(powers), notes)


def glide(names: list[str], start: Array, end: Array, length: float) -> Curve:
    """From rest at `start` to rest at `end`, by the quintic of least jerk."""
    shape = np.array([6, -15, 10, 0, 0, 0]) / length ** np.arange(5, -1, -1)
    coefficients = shape[:, None, None] * (end - start)
    coefficients[-1] = start
    return Curve(names, np.array([0.0, length]), coefficients)


def minimum_snap(t: Array, points: Array) -> Any:
    """The curve of least snap that meets each point at its time, from rest to rest: a spline of degree 7."""
    from scipy.interpolate import make_interp_spline  # slow to import

    rest = [(order, np.zeros(points.shape[1])) for order in (1, 2, 3)]
    return make_interp_spline(t, points, k=7, bc_type=(rest, rest))


def pace(points: Array, max_speed: float, max_acceleration: float) -> Array:
    """Times for the waypoints at which their minimum-snap curve just keeps within both limits.

    It starts from a trapezoidal speed profile, then moves time towards the segments that are nearest a limit.
    """
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    along = np.append(0, np.cumsum(lengths))
    speeds = np.minimum(max_speed, np.sqrt(max_acceleration * np.minimum(along, along[-1] - along)))
    floor = np.minimum(max_speed, np.sqrt(max_acceleration * lengths)) / 2
    spans = np.maximum(lengths / np.maximum((speeds[1:] + speeds[:-1]) / 2, floor + 1e-12), _SHORTEST_SEGMENT)
    best, least = spans, math.inf
    for _ in range(_RETIMINGS):
        t = np.append(0, np.cumsum(spans))
        curve, probes = minimum_snap(t, points), t[:-1, None] + spans[:, None] * _PROBES
        speed, acceleration = (np.linalg.norm(curve(probes, order), axis=-1).max(axis=1) for order in (1, 2))
        haste = np.maximum(np.maximum(speed / max_speed, np.sqrt(acceleration / max_acceleration)), 1e-3)
        if t[-1] * haste.max() < least:
            best, least = np.maximum(spans * haste.max(), _SHORTEST_SEGMENT / 100), t[-1] * haste.max()
        spans = np.maximum(spans * haste**0.15, _SHORTEST_SEGMENT)
    return np.append(0, np.cumsum(best))
