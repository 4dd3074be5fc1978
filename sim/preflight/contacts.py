"""How near a reference comes to an obstacle, and a cable to another robot's rotors."""

import math

import numpy as np

from ...agents.compiled import kernel
from ...agents.records import Records
from ...agents.rigs.statics import demands
from ...agents.units import Array
from ..obstacles.hall import build_hall
from ..obstacles.team import Part, nearest_rotors, part_name, poses_at, team_parts
from ..obstacles.watch import TOUCH, Watch
from ..scenario import Scenario
from .margins import Finding


class Contacts:
    """Is shown a reference a stretch at a time, in order. It sees what a flight that tracked exactly would."""

    def __init__(self, scenario: Scenario) -> None:
        self._rig, self._vehicles, self._clearance = scenario.build_rig(), scenario.vehicles(), scenario.check.clearance
        self._flown = scenario.build_cable_rig() if scenario.plant == "physics" else None
        self._parts, hall = team_parts(self._rig, self._vehicles), build_hall(scenario.obstacles)
        self._watch = Watch(hall, self._parts) if hall else None
        self._last = np.empty(0), np.empty((0, self._rig.robots + 1, 7))  # instant and poses, for the way on from there
        self._obstacle: Finding | None = None
        self._rotors: Finding | None = None

    @property
    def findings(self) -> list[Finding]:
        return [finding for finding in (self._rotors, self._obstacle) if finding]

    def follow(self, t: Array, motion: Array) -> None:
        masses = [vehicle.mass for vehicle in self._vehicles]
        thrusts = demands(self._flown, motion).thrusts(masses) if self._flown else None
        poses = poses_at(self._rig, self._vehicles, motion[0], thrusts)
        if self._flown:
            self._follow_cables(t, poses)
        if self._watch and not (self._obstacle and self._obstacle.value == 0):
            t, poses = np.append(self._last[0], t), np.concatenate([self._last[1], poses])
            self._last = t[-1:], poses[-1:]
            self._follow_obstacles(self._watch, t, poses)

    def _follow_cables(self, t: Array, poses: Array) -> None:
        row, gap, cable, robot = _first_or_least(self._parts, poses, self._rotors.value if self._rotors else math.inf)
        if row >= 0:
            what = f"the gap between {part_name(cable, self._rig.robots)} and the rotors of robot {robot + 1}"
            self._rotors = Finding("cables", what, float(t[row]), gap, TOUCH, gap - TOUCH, "m")

    def _follow_obstacles(self, watch: Watch, t: Array, poses: Array) -> None:
        watch.restart(self._obstacle.value if self._obstacle else math.inf)
        watch.follow(poses)
        if closest := watch.closest:
            what = f"the gap between {part_name(closest.part, self._rig.robots)} and obstacle {closest.obstacle + 1}"
            time, limit = float(np.interp(closest.step, np.arange(len(t)), t)), max(self._clearance, TOUCH)
            self._obstacle = Finding("obstacles", what, time, closest.gap, limit, closest.gap - limit, "m")


@kernel
def _first_or_least(parts: Records[Part], poses: Array, least: float) -> tuple[int, float, int, int]:
    """The row of the first contact, or else of the least gap below `least`, or −1; and that gap and its parts."""
    found, cable, robot = -1, -1, -1
    for row in range(len(poses)):
        gap, which, whose = nearest_rotors(parts, poses[row], 0, least)
        if which >= 0 and least > 0:
            found, least, cable, robot = row, max(gap, 0.0), which, whose
    return found, least, cable, robot
