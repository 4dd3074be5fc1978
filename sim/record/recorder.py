"""Fills a flight's log."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...agents.estimation import ESTIMATE_WIDTH
from ...agents.messages import Reply
from ...agents.references.plan import Plan
from ...agents.units import BLOCK, RATE, Array
from ..outcome import Ended
from ..world.plant import BODY_WIDTH, Truth
from .log import Log


@dataclass(frozen=True, slots=True)
class LogLayout:
    steps: int  # of the whole flight
    every: int  # steps between two rows
    cables: int
    rotors: int  # of the robot that has most
    sensed: bool  # whether the agents estimate, rather than know


class Recorder:
    """Holds one block's replies, and thins them into the log at its end."""

    def __init__(self, plan: Plan, layout: LogLayout, gain: float, divergence: float) -> None:
        self._rig = rig = plan.rig
        self._reference = plan.reference
        self._divergence = divergence
        self._every, self._sensed = layout.every, layout.sensed
        rows, robots = layout.steps // layout.every + 1, rig.robots
        self._log = Log(
            t=np.arange(rows) * self._every / RATE,
            q=np.empty((rows, rig.size)),
            q_ref=np.empty((rows, rig.size)),
            p=np.empty((rows, robots, rig.dimensions)),
            u=np.zeros((rows, robots, rig.dimensions)),
            tension=np.empty((rows, layout.cables)),
            gain=np.full(rows, gain),
            rotor_speeds=np.empty((rows, robots, layout.rotors)),
            bodies=np.empty((rows, robots + 1, BODY_WIDTH)),
            estimates=np.full((rows, robots + 1, ESTIMATE_WIDTH), np.nan),
        )
        self._rows, self._gains = 0, [(0, gain)]
        self._commanded, self._estimated = 0, [1 - BLOCK] * (robots + 1)  # the step of each stream's next row
        self._replies: list[Sequence[Reply]] = []
        self.note_robots = self._replies.append

    @property
    def log(self) -> Log:
        return self._log.rows(0, self._rows)

    def note_pivot(self, step: int, reply: Reply) -> None:
        self._note_estimates(self._rig.robots, reply.estimates)
        if reply.packet:
            self._gains.append((step, reply.gain))

    def flush(self, truth: Truth) -> None:
        """Write out what has happened since the last flush. Raises `Ended` if the error has run away."""
        log, rows = self._log, slice(self._rows, self._rows + len(truth.q))
        self._flush_replies()
        log.q_ref[rows] = self._reference.at(log.t[rows]) if len(truth.q) else 0.0
        log.q[rows], log.p[rows], log.bodies[rows] = truth.q, truth.p, truth.bodies
        if self._rig.turns:
            log.q[rows, -1] = log.q_ref[rows, -1] + self._rig.error(truth.q, log.q_ref[rows])[:, -1]
        log.tension[rows], log.rotor_speeds[rows] = truth.tension, truth.rotor_speeds
        if not self._sensed:
            log.estimates[rows] = truth.bodies[..., :ESTIMATE_WIDTH]
        since, gains = np.transpose(self._gains)
        log.gain[rows] = gains[np.searchsorted(since, np.arange(rows.start, rows.stop) * self._every, "right") - 1]
        self._rows, self._gains = rows.stop, self._gains[-1:]
        limit = self._divergence + np.linalg.norm(log.q[0] - log.q_ref[0])
        if not (log.rows(rows.start, rows.stop).error <= limit).all():
            raise Ended("diverged", f"‖e‖ grew beyond {limit:.3g}")

    def _flush_replies(self) -> None:
        commanded = self._commanded
        for robot, replies in enumerate(zip(*self._replies, strict=True)):
            velocities = np.concatenate([reply.velocities for reply in replies])
            self._thin(self._log.u[:, robot], velocities, commanded)
            self._commanded = commanded + len(velocities)
            if len(velocities) and self._commanded == (len(self._log.t) - 1) * self._every:
                self._log.u[-1, robot] = velocities[-1]  # the last instant has no step after it
            self._note_estimates(robot, np.concatenate([reply.estimates for reply in replies]))
        self._replies.clear()

    def _note_estimates(self, body: int, estimates: Array) -> None:
        if self._sensed:
            self._thin(self._log.estimates[:, body], estimates, self._estimated[body])
            self._estimated[body] += len(estimates)

    def _thin(self, column: Array, values: Array, first: int) -> None:
        """Copy the logged ones among `values`, which are one to a step from step `first`."""
        row = max(0, -(-first // self._every))
        logged = values[row * self._every - first :: self._every]
        column[row : row + len(logged)] = logged
