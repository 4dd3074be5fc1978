"""One robot: estimator, law, controller. It knows its briefing, its own sensors and the radio, and nothing else."""

from collections.abc import Callable, Sequence

import numpy as np

from ..briefing import Briefing
from ..messages import NO_ROTORS, Packet, Reply
from ..sikm.laws import Law, SikmA, has_local_feedback
from ..units import BLOCK, Array
from .adaptation import AdaptiveGuidance
from .autopilot import Autopilot
from .controller import SIGHT_ROWS, GeometricController
from .guidance import Guidance, Whereabouts
from .host import Host
from .low_level import briefed_low_level


class KinematicRobot:
    """Measures its position exactly, and moves at whatever velocity it asks for."""

    def __init__(self, briefing: Briefing, index: int, autopilot: Autopilot) -> None:
        self._index, self._plan = index, briefing.plan
        self._estimator = autopilot.make_estimator(briefing)
        self._guidance = _guidance(briefing, index, autopilot.law, self._estimator.variance_at)
        self._local, self._law_listens = has_local_feedback(autopilot.law), autopilot.law.link != "none"
        self._position = self._estimator.state[: self._plan.rig.dimensions]
        self.host = None
        if autopilot.hosted:
            command = np.zeros_like(self._position)
            self.host = Host(autopilot.hosted, briefing, index, self._estimator.state, self._sight, command)

    def tick(self, step: int, span: int, samples: Array, packets: Sequence[Packet]) -> Reply:
        guidance, offset, uplink = self._guidance, step % BLOCK, None
        estimates = self._estimator.update(samples)
        if (heard := packets if self._law_listens else ()) or step >= guidance.due:
            exactly_there = Whereabouts(self._position.copy(), *np.zeros((4, len(self._position))))
            uplink = guidance.attend(step, exactly_there, heard)
        if self._local:
            guidance.correct(step, span, self._position)
        velocities = guidance.velocities[offset : offset + span]
        if host := self.host:
            host.take(step, samples[:0], packets)
            if span and step >= host.due:
                host.decide(step)
            velocities = host.steered(velocities)
        if not span:
            uplink = uplink or guidance.report(step)
        return Reply(NO_ROTORS, guidance.gain, velocities, estimates, uplink)

    def _sight(self, step: int) -> Array:
        """The robot is its own set-point, and there are no forces. A formation lies in the plane z = 0."""
        offset, rows = step % BLOCK, np.zeros((SIGHT_ROWS, 3))
        leg, axes = self._plan.block(step - offset), slice(len(self._position))
        rows[:2, axes], rows[2, axes] = self._position, self._guidance.velocity_at(step)
        rows[-2:, axes] = leg.p[offset, self._index], leg.velocity[offset, self._index]
        return rows


class Robot:
    """A multirotor."""

    def __init__(self, briefing: Briefing, index: int, autopilot: Autopilot) -> None:
        self._index, self._plan = index, briefing.cable_plan
        self._estimator = autopilot.make_estimator(briefing)
        self._guidance = _guidance(briefing, index, autopilot.law, self._estimator.variance_at)
        self._local, self._law_listens = has_local_feedback(autopilot.law), autopilot.law.link != "none"
        self._controller = GeometricController(briefed_low_level(briefing, index), briefing.control)
        self._forces = self._plan.forces(0)[index]
        self.host = None
        if hosted := autopilot.hosted:
            command = self._controller.hand_over(hosted.level, hosted.residual)
            self.host = Host(hosted, briefing, index, self._estimator.state, self._sight, command)

    def tick(self, step: int, span: int, samples: Array, packets: Sequence[Packet]) -> Reply:
        guidance, controller, state = self._guidance, self._controller, self._estimator.state
        offset, uplink = step % BLOCK, None
        estimates = self._estimator.update(samples)
        if (heard := packets if self._law_listens else ()) or step >= guidance.due:
            uplink = guidance.attend(step, controller.whereabouts(state), heard)
        if self._local:
            guidance.correct(step, span, controller.obedient_position(state))
        if offset == 0:
            self._forces = self._plan.forces(step)[self._index]
        velocities = guidance.velocities[offset : offset + span]
        if host := self.host:
            host.take(step, samples, packets)
            if span and step >= host.due:
                controller.advance(offset, state, samples, velocities[:0], self._forces)  # only takes the samples in
                host.decide(step)
                samples = samples[:0]
            velocities = host.steered(velocities)
        speeds = controller.advance(offset, state, samples, velocities, self._forces)
        if not span:
            uplink = uplink or guidance.report(step)
        return Reply(speeds, guidance.gain, velocities, estimates, uplink)

    def _sight(self, step: int) -> Array:
        velocity = self._guidance.velocity_at(step)
        return self._controller.sight(step % BLOCK, self._estimator.state, velocity, self._forces)


def _guidance(briefing: Briefing, index: int, law: type[Law], variance_at: Callable[[float], float]) -> Guidance:
    if issubclass(law, SikmA):
        return AdaptiveGuidance(briefing, index, law(), briefing.plan, variance_at)
    return Guidance(briefing, index, law(), briefing.plan)
