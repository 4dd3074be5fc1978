"""The messages of a flight, as an agent sees them."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

from ..references import Reference
from ..references.plan import Plan
from ..rigs import RIGS
from ..settings import Control, Estimator, Imu, Member, Platform, PoseNoise, Settings, Vehicle
from ..units import Array


class Packet(NamedTuple):
    """One radio packet."""

    stamp: int  # the step at which its contents were measured
    sender: int  # a robot's index; the pivot's follows the last robot's
    values: Array  # a broadcast: the pose, then the gain. An uplink: the position, then the expected `pending`


class Reply(NamedTuple):
    """An agent's answer to a tick."""

    rotor_speeds: Array  # (4,) Hz, for the next control period; zeros from the pivot and on the kinematic plant
    gain: float  # 1/s, in use; 0 until an online gain has arrived
    velocities: Array  # (span, dimensions) m/s, u for each step to come
    estimates: Array  # (samples, 10), one for each sample of the tick
    packet: Packet | None  # to send now


class Agent(Protocol):
    def tick(self, step: int, span: int, samples: Array, packets: Sequence[Packet]) -> Reply:
        """At `step`, take the samples since the last tick and the packets now due, and command `span` steps.

        A span never crosses the end of a block or a sampling instant.
        """
        ...


class Briefing(Settings):
    """All that agents are told before a flight. It holds their beliefs, and neither the true rig nor the seed."""

    plant: Literal["physics", "kinematic"]
    rig: str
    members: list[Member]
    vehicles: list[Vehicle]
    platform: Platform
    cable_mass: float  # kg
    reference: Reference
    law: str
    period: int  # steps
    gain: float | None  # 1/s; None when the pivot finds it online
    online_gain: Literal["predicted", "auxiliary"]
    expire: bool  # whether feedback ends one period after its packet arrived
    compensate: bool
    latency: int  # steps, typical of one hop
    deadline: int  # steps that the pivot waits for the uplink
    imu: Imu
    mocap: PoseNoise
    estimator: Estimator
    control: Control
    rotor_speeds: list[list[float]]  # Hz, with which each robot is handed over

    @property
    def round_trip(self) -> int:
        """Steps from an uplink to its answer, as far as the agents allow for them."""
        return 2 * self.latency if self.compensate else 0

    def plan(self) -> Plan:
        return Plan(RIGS[self.rig](self.members), self.reference, self.platform, self.cable_mass)
