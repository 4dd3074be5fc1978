"""One robot: estimator, law, controller."""

from collections.abc import Sequence

import numpy as np

from ..estimation import Exact, make_ukf
from ..estimation.layout import STATE_POSITION, STATE_QUATERNION
from ..link.messages import Briefing, Packet, Reply
from ..references.plan import Plan
from ..sikm.laws import Law, has_local_feedback
from ..spatial import quat, rotate
from ..units import BLOCK, Array
from .geometric import GeometricController
from .guidance import Guidance, Whereabouts

_NO_ROTORS = np.zeros(4)


class Robot:
    """Knows its briefing, its own sensors and the radio, and nothing else."""

    def __init__(self, briefing: Briefing, index: int, law: type[Law], plan: Plan) -> None:
        self._index, self._plan, self._local = index, plan, has_local_feedback(law)
        self._guidance = Guidance(briefing, index, law(), plan)
        self._estimator, self._controller, self._attachment = Exact(), None, None
        if briefing.plant == "physics":
            vehicle = briefing.vehicles[index]
            self._estimator = make_ukf(briefing.estimator, briefing.imu, briefing.mocap)
            self._controller = GeometricController(vehicle, briefing.control, briefing.rotor_speeds[index])
            self._attachment = tuple(vehicle.attachment) if any(vehicle.attachment) else None
            self._loads = plan.loads(0)[index]

    def tick(self, step: int, span: int, samples: Array, packets: Sequence[Packet]) -> Reply:
        guidance, offset, uplink = self._guidance, step % BLOCK, None
        estimates = self._estimator.update(samples)
        if packets or step >= guidance.due:
            uplink = guidance.attend(step, self._whereabouts(), packets)
        if self._local:
            guidance.correct(step, span, self._position() + (self._controller.backlog if self._controller else 0.0))
        velocities, speeds = guidance.velocities[offset : offset + span], _NO_ROTORS
        if self._controller:
            if offset == 0:
                self._loads = self._plan.loads(step)[self._index]
            speeds = self._controller.advance(offset, self._estimator.state, velocities, self._loads)
        return Reply(speeds, guidance.gain, velocities, estimates, uplink)

    def _whereabouts(self) -> Whereabouts:
        position = self._position().copy()
        if not self._controller:
            return Whereabouts(position, np.zeros_like(position), np.zeros_like(position))
        return Whereabouts(position, self._controller.trail(position), self._controller.backlog)

    def _position(self) -> Array:
        """The estimate of pᵢ, the point where the cables are tied."""
        state = self._estimator.state
        position = state[STATE_POSITION : STATE_POSITION + self._plan.rig.dimensions]
        if self._attachment is None:
            return position
        return position + rotate(quat(state, STATE_QUATERNION), self._attachment)  # pyright: ignore[reportArgumentType]
