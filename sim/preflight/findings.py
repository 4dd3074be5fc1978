"""Checks a whole reference against the rig that the agents believe in."""

import math
from dataclasses import replace

import numpy as np

from ...agents.units import Array
from ..scenario import Scenario
from ..trajectories import Route
from .contacts import Contacts
from .margins import Finding, Gauge, Limits

_SPACING = 0.02  # s of the trajectory's own clock, between the instants that are checked
_BATCH = 5000  # instants at a time, which bounds the memory


def inspect(scenario: Scenario, route: Route) -> list[Finding]:
    limits, worst, branch = Limits(scenario), dict[str, Finding](), None
    instants, contacts = _instants(scenario, route), Contacts(scenario)
    for t in np.array_split(instants, math.ceil(len(instants) / _BATCH)):
        motion = route.reference.motion(t)
        contacts.follow(t, motion)
        signs = limits.rig.branch(motion[0])
        branch = signs[0] if branch is None else branch
        for gauge in limits.gauges(motion, t):
            if gauge.name == "singularity":  # it may be crossed between two instants
                gauge = replace(gauge, values=gauge.values * (signs == branch)[:, None])
            found = _worst(gauge, t, route)
            if found and (found.name not in worst or found.margin < worst[found.name].margin):
                worst[found.name] = found
    return [*worst.values(), *contacts.findings]


def _instants(scenario: Scenario, route: Route) -> Array:
    stretch = min(max(scenario.trajectory.time_scale, 0.5), 5 if scenario.lift.enabled else math.inf)
    return np.linspace(0, route.duration, math.ceil(route.duration / (_SPACING * stretch)) + 1)


def _worst(gauge: Gauge, t: Array, route: Route) -> Finding | None:
    room, handling = gauge.room, route.reference.handling
    if handling and gauge.name == "ground":  # the load is meant to be near it during lift-off and set-down
        room[(t < handling.carry[0]) | (t > handling.carry[1]), 0] = np.inf
    row, part = np.unravel_index(room.argmin(), room.shape)
    if not np.isfinite(room[row, part]):
        return None
    value, limit = gauge.values[row, part], np.broadcast_to(gauge.limits, room.shape)[row, part]
    time, margin = float(t[row]), float(room[row, part])
    return Finding(gauge.name, gauge.parts[part], time, float(value), float(limit), margin, gauge.unit)
