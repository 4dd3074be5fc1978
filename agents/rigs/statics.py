"""Inverse dynamics of a cable rig: the tensions and thrusts that a motion demands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..spatial import matrices
from ..units import GRAVITY, Array
from .base import solve_each
from .cable import CableRig

_UP = np.array([0.0, 0.0, GRAVITY])
_PROBE = 1e-3  # s, half the width of the differences that turn q̇ and q̈ into accelerations


@dataclass(frozen=True, slots=True)
class Demands:
    """What each of n instants of a motion asks of the rig, in the world frame."""

    tensions: Array  # (n, cables) N; below zero a cable would have to push
    pulls: Array  # (n, robots, 3) N, the cables' force on each robot
    accelerations: Array  # (n, robots, 3) m/s²

    def thrusts(self, masses: Sequence[float]) -> Array:
        """(n, robots, 3) N, the force that each robot's rotors must give."""
        return np.array(masses)[:, None] * (self.accelerations + _UP) - self.pulls


def demands(rig: CableRig, motion: Array, cable_mass: float = 0.0) -> Demands:
    """Newton-Euler on the platform, for `motion` = (q, q̇, q̈), shaped (3, n, size).

    A cable's own weight, if it has one, is shared equally between its ends.
    """
    platform = rig.platform
    q, rate, acceleration = motion
    near = np.stack([q + rate * t + acceleration * t**2 / 2 for t in (-_PROBE, 0.0, _PROBE)])
    robots = rig.positions(near)
    centre = rig.points(near, np.array([platform.centre_of_mass]))[..., 0, :]
    anchors = rig.points(q, rig.anchors)
    levers = anchors - centre[1][:, None]
    directions = robots[1][:, rig.holders] - anchors
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)

    half_weight = cable_mass / 2 * _UP
    force = platform.mass * (_second_difference(centre) + _UP) + len(rig.anchors) * half_weight
    torque = _momentum_rate(matrices(near[..., rig.attitude]), np.array(platform.inertia))
    if cable_mass:
        torque += np.cross(levers.sum(axis=1), half_weight)
    wrenches = np.concatenate([directions, np.cross(levers, directions)], axis=-1)
    tensions = solve_each(np.swapaxes(wrenches, 1, 2), np.concatenate([force, torque], axis=-1))

    held_by = (rig.holders == np.arange(rig.robots)[:, None]).astype(float)
    pulls = -held_by @ (tensions[..., None] * directions + half_weight)
    return Demands(tensions, pulls, _second_difference(robots))


def at_rest(q: Array) -> Array:
    """The motion that stays at q."""
    return np.stack([q, np.zeros_like(q), np.zeros_like(q)]).reshape(3, -1, q.shape[-1])


def _second_difference(values: Array) -> Array:
    return (values[0] - 2 * values[1] + values[2]) / _PROBE**2


def _momentum_rate(rotations: Array, inertia: Array) -> Array:
    """d/dt (R·I·ω), from three rotations `_PROBE` apart."""
    turns = np.swapaxes(rotations[:2], -1, -2) @ rotations[1:]
    rates = (turns[..., [2, 0, 1], [1, 2, 0]] - turns[..., [1, 2, 0], [2, 0, 1]]) / (2 * _PROBE)  # body frame
    rate, change = rates.mean(axis=0), (rates[1] - rates[0]) / _PROBE
    return (rotations[1] @ (inertia * change + np.cross(rate, inertia * rate))[..., None])[..., 0]
