"""Gives a shaped curve its times, and has the check judge it."""

import math
from dataclasses import dataclass

import numpy as np

from ...agents.units import RATE, Array
from ...sim.preflight.check import route_of
from ...sim.preflight.findings import inspect
from ...sim.preflight.margins import Finding
from ...sim.scenario import Scenario
from .shaping import Shaping
from .task import Task, with_waypoints

_SLOWINGS = (1.4, 2.0, 3.0)
_SAMPLES = 20  # in a piece
_QUICKEST = 0.1  # s, of a piece


@dataclass(frozen=True, slots=True)
class Candidate:
    scenario: Scenario
    failure: Finding | None  # the earliest; None if it passes the check
    share: float  # of the flight before that
    place: Array  # m, of the load then


def paced(task: Task, curve: Shaping) -> Candidate:
    """As fast as `[plan]` allows and the check passes, or else at its slowest."""
    u = np.linspace(0, curve.pieces, _SAMPLES * curve.pieces + 1)
    q = curve.at(u)
    velocity = np.gradient(np.concatenate([task.rig.positions(q), q[:, None, task.rig.position]], axis=1), u, axis=0)
    speed, push = (np.linalg.norm(rate, axis=-1).max() for rate in (velocity, np.gradient(velocity, u, axis=0)))
    limits = task.scenario.plan
    piece = max(speed / limits.max_speed, math.sqrt(push / limits.max_acceleration), _QUICKEST)
    fastest = _judged(task, q[::_SAMPLES], piece)
    if not fastest.failure:
        return fastest
    slowest = _judged(task, q[::_SAMPLES], piece * _SLOWINGS[-1])
    between = () if slowest.failure else (_judged(task, q[::_SAMPLES], piece * factor) for factor in _SLOWINGS[:-1])
    return next((candidate for candidate in between if not candidate.failure), slowest)


def _judged(task: Task, knots: Array, piece: float) -> Candidate:
    scenario = with_waypoints(task.scenario, np.arange(len(knots)) * math.ceil(piece * RATE) / RATE, knots)
    route = route_of(scenario)
    failures = [finding for finding in inspect(scenario, route) if not finding.passed]
    first = min(failures, key=lambda finding: finding.time, default=None)
    time = first.time if first else route.duration
    return Candidate(scenario, first, time / route.duration, route.reference.at(time)[task.rig.position])
