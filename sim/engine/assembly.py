"""Builds the plant that a scenario describes, handing each of its parts only what that part needs."""

from ...agents.errors import InputError
from ...agents.references import Reference
from ...agents.references.plan import Plan
from ...agents.rigs import RIGS, CableRig, Rig
from ...agents.rigs.balance import settled
from ...agents.units import BLOCK, RATE
from ..obstacles.hall import Hall
from ..obstacles.team import team_parts
from ..scenario import Scenario
from ..world.dynamics.air import Disturbances
from ..world.dynamics.sensors import Sensors
from ..world.kinematic import KinematicPlant
from ..world.physics import PhysicsPlant, Setting
from ..world.plant import Plant, Trim
from ..world.trim import require_lift, trim
from ..world.truth import Hardware, Parts, position_bias, true_parts


def build_plant(
    scenario: Scenario,
    reference: Reference,
    kinematic_span: int = BLOCK,
    hall: Hall | None = None,
    client: int | None = None,
) -> Plant:
    """The kinematic plant runs at most `kinematic_span` steps between two ticks."""
    parts, true = true_rig(scenario)
    bias = position_bias(scenario.errors, scenario.seed, true.robots)
    if scenario.plant == "kinematic":
        return KinematicPlant(
            Plan(true, reference),
            reference.at(0.0) + true.like_q(scenario.start.offset),
            bias,
            log_rate=scenario.log_rate,
            max_span=kinematic_span,
            vehicles=parts.vehicles,
            hall=hall,
        )
    rig = CableRig(parts.members, parts.platform)
    setting = Setting(
        air=scenario.air,
        cables=scenario.cables,
        breaks=scenario.breaks,
        disturbances=Disturbances(scenario.air, scenario.pushes, scenario.seed),
        sensors=Sensors(scenario.imu, scenario.mocap, bias, scenario.seed),
        control_steps=RATE // scenario.control.rate,
        log_steps=RATE // scenario.log_rate,
        aloft=reference.carry_steps,
        chart=lambda load, p: rig.coordinates(rig.from_body(load), p),
        hall=hall,
        client=client,
    )
    hardware = Hardware(
        vehicles=parts.vehicles,
        platform=parts.platform,
        shape=rig.shape,
        inertia=rig.inertia,
        holders=rig.holders.tolist(),
        anchors=rig.anchors,
        lengths=rig.lengths,
        parts=team_parts(rig, parts.vehicles),
    )
    return PhysicsPlant(hardware, _trim(scenario, reference, parts), setting)


def require_liftable(scenario: Scenario, reference: Reference, seeds: range) -> None:
    """Raise now what a flight would raise at its start, for the true rig of any of these seeds."""
    drawn = any(value for name, value in scenario.errors if name.endswith("_std"))
    for seed in seeds if drawn else seeds[:1]:
        parts, _ = true_rig(scenario.model_copy(update={"seed": seed}))
        if scenario.plant == "physics":
            _trim(scenario, reference, parts)


def true_rig(scenario: Scenario) -> tuple[Parts, Rig]:
    believed = Parts(scenario.robots, scenario.vehicles(), scenario.platform)
    parts = true_parts(believed, scenario.errors, scenario.seed)
    try:
        return parts, RIGS[scenario.rig](parts.members, parts.platform)
    except InputError as error:
        raise InputError(f"errors.cable_length: {error}") from None


def _trim(scenario: Scenario, reference: Reference, parts: Parts) -> Trim:
    rig = CableRig(parts.members, parts.platform, scenario.cables.mass)
    q = reference.at(0.0) if reference.handling else settled(rig, reference.at(0.0))
    start = trim(parts, q + rig.like_q(scenario.start.offset), reference, scenario.cables)
    if scenario.check.on_failure != "fly":
        require_lift(start, parts.vehicles)
    return start
