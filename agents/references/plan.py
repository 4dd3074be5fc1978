"""The reference in robot space, tabulated a block of steps at a time."""

from dataclasses import dataclass

import numpy as np

from ..rigs import Rig
from ..units import BLOCK, STEP, Array
from .reference import Reference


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

    def __init__(self, rig: Rig, reference: Reference) -> None:
        self.rig, self.reference = rig, reference
        self._instant: tuple[int, Array] | None = None
        self._blocks: dict[int, Leg] = {}  # the latest, and the first, for a flight that starts again

    def leg(self, t: Array) -> Leg:
        """The reference between the instants `t`."""
        q = self.reference.at(t)
        p = self.positions(t, q)
        widths = np.diff(t)[:, None]
        return Leg(t, q, p, np.diff(q, axis=0) / widths, np.diff(p, axis=0) / widths[..., None])

    def at_step(self, step: int) -> Array:
        """qʳ, not to be changed. Every robot asks for the same instant, a packet's."""
        if self._instant is None or self._instant[0] != step:
            self._instant = step, self.reference.at(step * STEP)
        return self._instant[1]

    def block(self, first: int) -> Leg:
        """The steps of the block that starts at step `first`."""
        if first not in self._blocks:
            leg = self.leg(np.arange(first, first + BLOCK + 1, dtype=float) * STEP)
            self._blocks = {0: self._blocks[0], first: leg} if 0 in self._blocks else {first: leg}
        return self._blocks[first]

    def positions(self, t: Array, q: Array) -> Array:
        """Where the robots should be at the instants `t`: h(q)."""
        return self.rig.positions(q)
