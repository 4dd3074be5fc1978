"""One robot: estimator, law, controller. It knows its briefing, its own sensors and the radio, and nothing else."""

from collections.abc import Sequence

import numpy as np

from ..briefing import Briefing
from ..estimation import Exact, Ukf, make_ukf
from ..messages import NO_ROTORS, Packet, Reply
from ..references.forces import CablePlan
from ..references.plan import Plan
from ..sikm.laws import Law, SikmA, has_local_feedback
from ..units import BLOCK, Array
from .adaptation import AdaptiveGuidance
from .compliance import compliance
from .controller import GeometricController
from .guidance import Guidance, Whereabouts
from .lee import LeeController
from .low_level import LowLevel, low_level


class KinematicRobot:
    """Measures its position exactly, and moves at whatever velocity it asks for."""

    def __init__(self, briefing: Briefing, index: int, law: type[Law], plan: Plan) -> None:
        self._estimator = Exact()
        self._guidance = _guidance(briefing, index, law, plan, self._estimator)
        self._local = has_local_feedback(law)
        self._position = self._estimator.state[: plan.rig.dimensions]

    def tick(self, step: int, span: int, samples: Array, packets: Sequence[Packet]) -> Reply:
        guidance, offset, uplink = self._guidance, step % BLOCK, None
        estimates = self._estimator.update(samples)
        if packets or step >= guidance.due:
            exactly_there = Whereabouts(self._position.copy(), *np.zeros((4, len(self._position))))
            uplink = guidance.attend(step, exactly_there, packets)
        if self._local:
            guidance.correct(step, span, self._position)
        if not span:
            uplink = uplink or guidance.report(step)
        return Reply(NO_ROTORS, guidance.gain, guidance.velocities[offset : offset + span], estimates, uplink)


class Robot:
    """A multirotor under a law that commands its velocity."""

    def __init__(self, briefing: Briefing, index: int, law: type[Law], plan: CablePlan) -> None:
        self._index, self._plan = index, plan
        self._estimator = make_ukf(briefing.estimator, briefing.imu, briefing.mocap)
        self._guidance = _guidance(briefing, index, law, plan, self._estimator)
        self._local = has_local_feedback(law)
        self._controller = GeometricController(_low_level(briefing, index, plan), briefing.control)
        self._forces = plan.forces(0)[index]

    def tick(self, step: int, span: int, samples: Array, packets: Sequence[Packet]) -> Reply:
        guidance, controller, state = self._guidance, self._controller, self._estimator.state
        offset, uplink = step % BLOCK, None
        estimates = self._estimator.update(samples)
        if packets or step >= guidance.due:
            uplink = guidance.attend(step, controller.whereabouts(state), packets)
        if self._local:
            guidance.correct(step, span, controller.obedient_position(state))
        if offset == 0:
            self._forces = self._plan.forces(step)[self._index]
        velocities = guidance.velocities[offset : offset + span]
        speeds = controller.advance(offset, state, samples, velocities, self._forces)
        if not span:
            uplink = uplink or guidance.report(step)
        return Reply(speeds, guidance.gain, velocities, estimates, uplink)


class LeeRobot:
    """A multirotor under `lee`, which commands a force. The u that it reports is its reference's velocity."""

    def __init__(self, briefing: Briefing, index: int, law: type[Law], plan: CablePlan) -> None:
        self._index, self._plan, self._gain = index, plan, briefing.gain or 0.0
        self._estimator = make_ukf(briefing.estimator, briefing.imu, briefing.mocap)
        self._controller = LeeController(_low_level(briefing, index, plan), briefing.control, plan, index)
        self._carry = plan.reference.carry_steps

    def tick(self, step: int, span: int, samples: Array, packets: Sequence[Packet]) -> Reply:
        offset = step % BLOCK
        estimates = self._estimator.update(samples)
        if self._carry[0] <= step < self._carry[1]:
            for packet in packets:
                self._controller.hear(step, packet)
        else:
            self._controller.rest()
        forces = self._plan.forces(step - offset)[self._index]
        speeds = self._controller.advance(offset, span, self._estimator.state, samples, forces)
        velocities = self._plan.block(step - offset).velocity[offset : offset + span, self._index].copy()
        return Reply(speeds, self._gain, velocities, estimates, None)


def _guidance(briefing: Briefing, index: int, law: type[Law], plan: Plan, estimator: Exact | Ukf) -> Guidance:
    if issubclass(law, SikmA):
        return AdaptiveGuidance(briefing, index, law(), plan, estimator.variance_at)
    return Guidance(briefing, index, law(), plan)


def _low_level(briefing: Briefing, index: int, plan: CablePlan) -> LowLevel:
    vehicle, control = briefing.vehicles[index], briefing.control
    response = compliance(control, plan, index, vehicle.mass, briefing.cable_stiffness)
    return low_level(vehicle, control, briefing.rotor_speeds[index], response)
