"""The plan of a cable rig, which also holds the forces that each robot should expect."""

from functools import cached_property

import numpy as np

from ..compiled import kernel
from ..rigs import CableRig
from ..rigs.statics import at_rest, demands
from ..spatial import Vec, add, scale, vec
from ..units import BLOCK, STEP, Array
from .plan import Plan
from .reference import Reference

NODE = 20  # steps between the rows of a block's table of forces
_AHEAD = 3 * NODE  # steps by which a table outlasts its block, since the controller looks ahead
_STRETCH = 5 * BLOCK  # steps that are tabulated together, since NumPy is slow to start

# The table's columns, all in the world frame.
ACCELERATION, VELOCITY, POSITION = 0, 6, 9  # the robot's
PULL = 3  # N, of its cables on it
REACH = 12  # unit, from its foot on the load to it
HINGE = 15  # unit, along the line between its two anchors; zero on one cable
LOAD_ATTITUDE = 18  # a quaternion
COLUMNS = 22


class CablePlan(Plan):
    rig: CableRig  # pyright: ignore[reportIncompatibleVariableOverride]

    def __init__(self, rig: CableRig, reference: Reference) -> None:
        super().__init__(rig, reference)
        self._forces: dict[int, Array] = {}  # kept as the blocks are

    def positions(self, t: Array, q: Array) -> Array:
        """Less any slack that the robots should leave in their cables."""
        p = self.rig.positions(q)
        if self.reference.handling:
            reach = p - self.rig.points(q, self.rig.feet)
            shortfall = self.reference.handling.shortfall(t)[:, None, None]
            p -= shortfall * reach / np.linalg.norm(reach, axis=-1, keepdims=True)
        return p

    @cached_property
    def hover_pulls(self) -> Array:
        """N, the size of the cables' pull on each robot when the load hangs still at the start."""
        needs = demands(self.rig, at_rest(self.reference.at(0.0)))
        return np.linalg.norm(needs.pulls[0], axis=1)

    def forces(self, first: int) -> Array:
        """(robots, nodes, columns), for the block that starts at step `first`."""
        start = first - first % _STRETCH
        if start not in self._forces:
            t = np.arange(start, start + _STRETCH + _AHEAD, NODE, dtype=float) * STEP
            table = np.ascontiguousarray(np.swapaxes(self._tabulate(t), 0, 1))
            self._forces = {0: self._forces[0], start: table} if 0 in self._forces else {start: table}
        return self._forces[start][:, (first - start) // NODE : (first - start + BLOCK + _AHEAD) // NODE]

    def _tabulate(self, t: Array) -> Array:
        rig, motion = self.rig, self.reference.motion(t)
        q, needs = motion[0], demands(rig, motion)
        share = self.reference.handling.share(t)[:, None, None] if self.reference.handling else 1.0
        edges = np.concatenate([t - STEP / 2, t + STEP / 2])
        before, after = np.split(self.positions(edges, self.reference.at(edges)), 2)
        p = self.positions(t, q)
        reach = p - rig.points(q, rig.feet)
        table = np.empty((len(t), rig.robots, COLUMNS))
        table[..., ACCELERATION : ACCELERATION + 3] = needs.accelerations
        table[..., VELOCITY : VELOCITY + 3] = (after - before) / STEP
        table[..., POSITION : POSITION + 3] = p
        table[..., PULL : PULL + 3] = np.nan_to_num(needs.pulls) * share
        table[..., REACH : REACH + 3] = reach / np.linalg.norm(reach, axis=-1, keepdims=True)
        table[..., HINGE : HINGE + 3] = rig.hinges @ np.swapaxes(rig.rotations(q), 1, 2)
        table[..., LOAD_ATTITUDE:] = rig.to_body(q[:, rig.pose])[:, None, 3:]
        return table


@kernel
def lookup(table: Array, offset: float, column: int) -> Vec:
    """Three columns of one robot's table, `offset` steps into its block."""
    node = int(offset / NODE)
    part = offset / NODE - node
    return add(scale(1 - part, vec(table[node], column)), scale(part, vec(table[node + 1], column)))
