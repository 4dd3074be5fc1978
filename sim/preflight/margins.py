"""How near a motion comes to each limit of the rig."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...agents.rigs import CableRig, Rig
from ...agents.rigs.statics import demands
from ...agents.spatial import matrices
from ...agents.units import Array
from ..scenario import Scenario
from ..scenario.rigging import hover_tensions


@dataclass(frozen=True, slots=True)
class Gauge:
    """One quantity at n instants, for each of the parts that it concerns."""

    name: str
    unit: str
    parts: list[str]
    values: Array  # (n, parts)
    limits: Array | float
    is_ceiling: bool = False

    @property
    def room(self) -> Array:
        """(n, parts), below zero where the limit is broken. What cannot be computed, at a singularity, is skipped."""
        return np.nan_to_num((self.limits - self.values) * (1 if self.is_ceiling else -1), nan=np.inf, posinf=np.inf)


def gauges(scenario: Scenario, rig: Rig, motion: Array) -> Iterator[Gauge]:
    """Every quantity that matters on the scenario's plant, along `motion` = (q, q̇, q̈)."""
    q, check = motion[0], scenario.check
    jacobian = rig.jacobian(q)
    least = np.sqrt(np.maximum(np.linalg.eigvalsh(np.swapaxes(jacobian, 1, 2) @ jacobian)[:, :1], 0))
    yield Gauge("singularity", "", ["the least singular value of A"], least, check.min_singular_value)

    p, radii = rig.positions(q), np.array([vehicle.radius for vehicle in scenario.vehicles()])
    first, second = np.array(list(itertools.combinations(range(rig.robots), 2))).T
    gaps = np.linalg.norm(p[:, first] - p[:, second], axis=-1) - radii[first] - radii[second]
    pairs = [f"the gap between robots {i + 1} and {j + 1}" for i, j in zip(first, second, strict=True)]
    yield Gauge("clearance", "m", pairs, gaps, check.clearance)
    if scenario.plant == "physics" and isinstance(rig, CableRig):
        yield _heights(scenario, rig, q, p)
        yield from _efforts(scenario, rig, motion)


def _heights(scenario: Scenario, rig: CableRig, q: Array, p: Array) -> Gauge:
    normal = matrices(q[:, rig.attitude])[:, :, 2]
    drop = rig.radius * np.hypot(normal[:, 0], normal[:, 1]) + rig.thickness / 2 * np.abs(normal[:, 2])
    heights = np.column_stack([q[:, rig.position][:, 2] - drop, p[..., 2]])
    parts = ["the height of the load's lowest point", *(f"the height of robot {i + 1}" for i in range(rig.robots))]
    return Gauge("ground", "m", parts, heights, scenario.check.clearance)


def _efforts(scenario: Scenario, rig: CableRig, motion: Array) -> Iterator[Gauge]:
    check, vehicles = scenario.check, scenario.vehicles()
    needs = demands(rig, scenario.platform, motion, scenario.cables.mass)
    cables = [f"the tension of cable {j + 1}" for j in range(len(rig.lengths))]
    yield Gauge("tension", "N", cables, needs.tensions, check.min_tension * hover_tensions(scenario, rig).mean())

    forces, robots = needs.thrusts([vehicle.mass for vehicle in vehicles]), range(1, rig.robots + 1)
    most = (1 - check.thrust_reserve) * np.array([vehicle.max_thrust for vehicle in vehicles])
    thrusts, tilts = (
        np.linalg.norm(forces, axis=-1),
        np.arctan2(np.hypot(forces[..., 0], forces[..., 1]), forces[..., 2]),
    )
    yield Gauge("thrust", "N", [f"the thrust of robot {i}" for i in robots], thrusts, most, is_ceiling=True)
    steepest = scenario.control.max_tilt - check.tilt_reserve
    yield Gauge("tilt", "rad", [f"the tilt of robot {i}" for i in robots], tilts, steepest, is_ceiling=True)
