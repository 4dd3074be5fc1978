"""What agents are told before a flight."""

from functools import cached_property
from typing import Annotated, Literal

from .parts import Member, Platform, Vehicle
from .references import Reference
from .references.forces import CablePlan
from .references.plan import Plan
from .rigs import RIGS, CableRig
from .settings import Control, Imu, PoseNoise, Settings, Since, UkfSettings


class Briefing(Settings):
    """All that agents are told before a flight. It holds their beliefs, and neither the true rig nor the seed."""

    plant: Literal["physics", "kinematic"]
    rig: str
    members: list[Member]
    vehicles: list[Vehicle]
    platform: Platform
    cable_mass: float  # kg
    load_drag_area: Annotated[float, Since("0.2.0")] = 0.0  # m², that is planned for
    cable_stiffness: Annotated[float | None, Since("0.2.0")] = None  # N/m, if elastic and the rig is not square
    reference: Reference
    law: str
    own_controller: Annotated[str | None, Since("0.2.0")] = None  # the name of a user's class
    own_estimator: Annotated[str | None, Since("0.2.0")] = None
    period: int  # steps
    gain: float | None  # 1/s; None when the pivot finds it online
    online_gain: Literal["predicted", "auxiliary"]
    expire: bool  # whether feedback ends one period after its packet arrived
    compensate: bool
    latency: int  # steps, typical of one hop
    deadline: int  # steps that the pivot waits for the uplink
    trigger: Annotated[float | None, Since("0.2.0")] = None  # the least error of its pose at which the pivot speaks
    heartbeat: Annotated[int | None, Since("0.2.0")] = None  # steps of silence after which it speaks anyway
    imu: Imu
    mocap: PoseNoise
    estimator: UkfSettings
    control: Control
    rotor_speeds: list[list[float]]  # Hz, with which each robot is handed over

    @property
    def round_trip(self) -> int:
        """Steps from an uplink to its answer, as far as the agents allow for them."""
        return 2 * self.latency if self.compensate else 0

    @cached_property
    def plan(self) -> Plan:
        """The agents of one process share it, since it holds nothing measured."""
        if self.plant == "physics":
            return self.cable_plan
        return Plan(RIGS[self.rig](self.members, self.platform), self.reference)

    @cached_property
    def cable_plan(self) -> CablePlan:
        return CablePlan(CableRig(self.members, self.platform, self.cable_mass, self.load_drag_area), self.reference)
