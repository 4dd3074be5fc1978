"""The reference in robot space, tabulated a block of steps at a time."""

from dataclasses import dataclass

import numpy as np

from ..rigs import CableRig, Rig
from ..rigs.statics import demands
from ..settings import Platform
from ..units import BLOCK, STEP, Array
from .reference import Reference

NODE = 20  # steps between the rows of a block's force table
ACCELERATION, PULL, VELOCITY = 0, 3, 6  # its columns


@dataclass(frozen=True, slots=True)
class Leg:
    """The reference over n consecutive intervals.

    Rates are exact means over each interval, so a robot that integrates them meets the reference to rounding.
    """

    t: Array  # (n + 1,) s, the intervals' edges
    q: Array  # (n + 1, size)
    p: Array  # (n + 1, robots, dimensions) m
    rate: Array  # (n, size) q̇ʳ
    velocity: Array  # (n, robots, dimensions) m/s, ṗʳ


class Plan:
    """Tables of the stored reference. They hold nothing measured, so agents in one process may share them."""

    def __init__(self, rig: Rig, reference: Reference, platform: Platform, cable_mass: float) -> None:
        self.rig, self.reference = rig, reference
        self._platform, self._cable_mass = platform, cable_mass
        self._block: tuple[int, Leg] | None = None
        self._loads: tuple[int, Array] | None = None

    def leg(self, t: Array) -> Leg:
        """The reference between the instants `t`."""
        q = self.reference.at(t)
        p = self.positions(t, q)
        widths = np.diff(t)[:, None]
        return Leg(t, q, p, np.diff(q, axis=0) / widths, np.diff(p, axis=0) / widths[..., None])

    def block(self, first: int) -> Leg:
        """The steps of the block that starts at step `first`."""
        if self._block is None or self._block[0] != first:
            self._block = first, self.leg(np.arange(first, first + BLOCK + 1, dtype=float) * STEP)
        return self._block[1]

    def loads(self, first: int) -> Array:
        """(robots, nodes, 9): a robot's acceleration, the cables' pull on it and its velocity, every `NODE` steps."""
        if self._loads is None or self._loads[0] != first:
            assert isinstance(self.rig, CableRig)
            # Past the end of the block, because the controller looks ahead.
            t = np.arange(first, first + BLOCK + 3 * NODE, NODE, dtype=float) * STEP
            needs = demands(self.rig, self._platform, self.reference.motion(t), self._cable_mass)
            share = self.reference.handling.share(t)[:, None, None] if self.reference.handling else 1.0
            before, after = (self.positions(near, self.reference.at(near)) for near in (t - STEP / 2, t + STEP / 2))
            columns = needs.accelerations, np.nan_to_num(needs.pulls) * share, (after - before) / STEP
            table = np.concatenate(columns, axis=-1)
            self._loads = first, np.ascontiguousarray(np.swapaxes(table, 0, 1))
        return self._loads[1]

    def positions(self, t: Array, q: Array) -> Array:
        """h(q) at the instants `t`, less any slack that the robots should leave in their cables then."""
        p = self.rig.positions(q)
        if self.reference.handling and isinstance(self.rig, CableRig):
            reach = p - self.rig.points(q, self.rig.feet)
            shortfall = self.reference.handling.shortfall(t)[:, None, None]
            p -= shortfall * reach / np.linalg.norm(reach, axis=-1, keepdims=True)
        return p
