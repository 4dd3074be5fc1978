"""One robot: estimator, law, controller. It knows its briefing, its own sensors and the radio, and nothing else."""

from collections.abc import Sequence

import numpy as np

from ..briefing import Briefing
from ..estimation import Exact, make_ukf
from ..estimation.layout import STATE_POSITION, STATE_QUATERNION
from ..messages import NO_ROTORS, Packet, Reply
from ..references.forces import CablePlan
from ..references.plan import Plan
from ..sikm.laws import Law, has_local_feedback
from ..spatial import quat, rotate, vec
from ..units import BLOCK, Array
from .controller import GeometricController
from .guidance import Guidance, Whereabouts


class KinematicRobot:
    """Measures its position exactly, and moves at whatever velocity it asks for."""

    def __init__(self, briefing: Briefing, index: int, law: type[Law], plan: Plan) -> None:
        self._guidance = Guidance(briefing, index, law(), plan)
        self._local = has_local_feedback(law)
        self._estimator = Exact()
        self._position = self._estimator.state[: plan.rig.dimensions]

    def tick(self, step: int, span: int, samples: Array, packets: Sequence[Packet]) -> Reply:
        guidance, offset, uplink = self._guidance, step % BLOCK, None
        estimates = self._estimator.update(samples)
        if packets or step >= guidance.due:
            nothing = np.zeros_like(self._position)
            uplink = guidance.attend(step, Whereabouts(self._position.copy(), nothing, nothing), packets)
        if self._local:
            guidance.correct(step, span, self._position)
        return Reply(NO_ROTORS, guidance.gain, guidance.velocities[offset : offset + span], estimates, uplink)


class Robot:
    """A multirotor."""

    def __init__(self, briefing: Briefing, index: int, law: type[Law], plan: CablePlan) -> None:
        vehicle = briefing.vehicles[index]
        self._index, self._plan = index, plan
        self._estimator = make_ukf(briefing.estimator, briefing.imu, briefing.mocap)
        self._guidance = Guidance(briefing, index, law(), plan)
        self._local = has_local_feedback(law)
        self._controller = GeometricController(vehicle, briefing.control, briefing.rotor_speeds[index])
        self._attachment = np.array(vehicle.attachment) if any(vehicle.attachment) else None
        self._forces = plan.forces(0)[index]

    def tick(self, step: int, span: int, samples: Array, packets: Sequence[Packet]) -> Reply:
        guidance, controller, offset, uplink = self._guidance, self._controller, step % BLOCK, None
        estimates = self._estimator.update(samples)
        if packets or step >= guidance.due:
            position = self._position()
            uplink = guidance.attend(
                step, Whereabouts(position, controller.trail(position), controller.backlog), packets
            )
        if self._local:
            guidance.correct(step, span, self._position() + controller.backlog)
        if offset == 0:
            self._forces = self._plan.forces(step)[self._index]
        velocities = guidance.velocities[offset : offset + span]
        speeds = controller.advance(offset, self._estimator.state, velocities, self._forces)
        return Reply(speeds, guidance.gain, velocities, estimates, uplink)

    def _position(self) -> Array:
        """The estimate of pᵢ, the point where the cables are tied."""
        state = self._estimator.state
        centre = state[STATE_POSITION : STATE_POSITION + 3]
        if self._attachment is None:
            return centre.copy()
        return centre + rotate(quat(state, STATE_QUATERNION), vec(self._attachment))
