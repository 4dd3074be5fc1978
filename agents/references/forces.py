"""The plan of a cable rig, which also holds the forces that each robot should expect."""

import numpy as np

from ..compiled import kernel
from ..rigs import CableRig
from ..rigs.statics import demands
from ..spatial import Vec, add, scale, vec
from ..units import BLOCK, STEP, Array
from .plan import Plan
from .reference import Reference

NODE = 20  # steps between the rows of a block's table of forces
ACCELERATION, PULL, VELOCITY = 0, 3, 6  # its columns, in the world frame: m/s², N from the cables, and m/s


class CablePlan(Plan):
    rig: CableRig  # pyright: ignore[reportIncompatibleVariableOverride]

    def __init__(self, rig: CableRig, reference: Reference, cable_mass: float = 0.0) -> None:
        super().__init__(rig, reference)
        self._cable_mass = cable_mass
        self._forces: tuple[int, Array] | None = None

    def positions(self, t: Array, q: Array) -> Array:
        """Less any slack that the robots should leave in their cables."""
        p = self.rig.positions(q)
        if self.reference.handling:
            reach = p - self.rig.points(q, self.rig.feet)
            shortfall = self.reference.handling.shortfall(t)[:, None, None]
            p -= shortfall * reach / np.linalg.norm(reach, axis=-1, keepdims=True)
        return p

    def forces(self, first: int) -> Array:
        """(robots, nodes, columns), for the block that starts at step `first`."""
        if self._forces is None or self._forces[0] != first:
            t = np.arange(first, first + BLOCK + 3 * NODE, NODE, dtype=float) * STEP  # the controller looks ahead
            self._forces = first, np.ascontiguousarray(np.swapaxes(self._tabulate(t), 0, 1))
        return self._forces[1]

    def _tabulate(self, t: Array) -> Array:
        needs = demands(self.rig, self.reference.motion(t), self._cable_mass)
        share = self.reference.handling.share(t)[:, None, None] if self.reference.handling else 1.0
        before, after = (self.positions(near, self.reference.at(near)) for near in (t - STEP / 2, t + STEP / 2))
        columns = needs.accelerations, np.nan_to_num(needs.pulls) * share, (after - before) / STEP
        return np.concatenate(columns, axis=-1)


@kernel
def lookup(table: Array, offset: float, column: int) -> Vec:
    """Three columns of one robot's table, `offset` steps into its block."""
    node = int(offset / NODE)
    part = offset / NODE - node
    return add(scale(1 - part, vec(table[node], column)), scale(part, vec(table[node + 1], column)))
