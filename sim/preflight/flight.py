"""Turns a scenario into a flight that is cleared for take-off."""

from dataclasses import dataclass, replace

from ...agents.briefing import Briefing
from ...agents.names import name_of
from ...agents.onboard.autopilot import Autopilot
from ...agents.parts import Member
from ...agents.settings import Imu, PoseNoise
from ...agents.sikm.bound import Theta
from ...agents.units import steps
from ..scenario import Scenario
from ..scenario.hover import placed_robots
from ..trajectories import Route
from .autopilots import find_autopilot, require_suited
from .check import clear
from .gains import cached_theta, choose_gain, needs_theta
from .inputs import Inputs, radio_notes, read_inputs

_AWAITED = 0.75  # on a measured radio, the pivot waits for uplinks as long as this share of its messages need


@dataclass(frozen=True, slots=True)
class Flight:
    """Needs no file and no cache, so it can be flown on any machine."""

    scenario: Scenario  # with any mend applied, and the autopilot's whole name as its law
    route: Route
    autopilot: Autopilot
    gain: float | None  # 1/s; None if the pivot finds it online
    theta: Theta | None  # if the gain came from one
    inputs: Inputs

    def with_seed(self, seed: int) -> "Flight":
        return replace(self, scenario=self.scenario.model_copy(update={"seed": seed}))

    def briefing(self, rotor_speeds: list[list[float]]) -> Briefing:
        scenario, radio, log = self.scenario, self.scenario.radio, self.inputs.radio_log
        law, controller, estimator = self.autopilot.classes
        on_demand = self.autopilot.link == "broadcast"
        strained = not scenario.build_rig().is_square and scenario.cables.model == "elastic"
        return Briefing(
            plant=scenario.plant,
            rig=scenario.rig,
            members=[_without_text(robot) for robot in scenario.robots],
            vehicles=scenario.vehicles(),
            platform=scenario.platform,
            cable_mass=scenario.cables.mass,
            load_drag_area=scenario.build_cable_rig().drag_area if scenario.rig == "cables" else 0.0,
            cable_stiffness=scenario.cables.stiffness if strained else None,
            reference=self.route.reference,
            law=name_of(law),
            own_controller=name_of(controller) if controller else None,
            own_estimator=name_of(estimator) if estimator else None,
            period=steps(scenario.period),
            gain=self.gain,
            online_gain=scenario.online_gain,
            expire=radio.on_loss == "expire",
            compensate=radio.compensate,
            latency=steps(log.delay_within(0.5)) if log else steps(radio.latency) + steps(radio.jitter / 2),
            deadline=steps(log.delay_within(_AWAITED)) if log else steps(radio.latency) + steps(radio.jitter),
            trigger=radio.trigger if on_demand else None,
            heartbeat=steps(radio.heartbeat) if on_demand and radio.heartbeat else None,
            imu=scenario.estimator.told(Imu, scenario.imu),
            mocap=scenario.estimator.told(PoseNoise, scenario.mocap),
            estimator=scenario.estimator.settings(),
            control=scenario.control,
            rotor_speeds=rotor_speeds,
        )


def _without_text(robot: Member) -> Member:
    """Wire format 1 takes only numbers in a robot's own `vehicle`, and the briefing has each whole vehicle anyway."""
    numbers = {key: value for key, value in robot.vehicle.items() if not isinstance(value, str)}
    return robot.model_copy(update={"vehicle": numbers})


def prepare(scenario: Scenario, autopilot: Autopilot | None = None) -> Flight:
    """Raises `InputError` or `CheckFailed`."""
    autopilot = autopilot or find_autopilot(scenario.law)
    scenario, route = clear(scenario)
    return equip(scenario, route, read_inputs(scenario), autopilot)


def equip(scenario: Scenario, route: Route, inputs: Inputs, autopilot: Autopilot) -> Flight:
    """The last step of `prepare`, for a route that has passed its check."""
    require_suited(autopilot, scenario)
    law = autopilot.law
    theta, notes = None, (*route.notes, *radio_notes(scenario, inputs.radio_log, route.duration))
    if scenario.radio.trigger is not None and law.link == "uplink":
        notes += ("radio.trigger is for broadcast laws. Under a law with an uplink, the pivot speaks every period.",)
    if scenario.plant == "kinematic" and (ignored := _physics_only(scenario)):
        notes += (f"The kinematic plant ignores {', '.join(ignored)}.",)
    if law.certified and scenario.gain is None and not (rig := scenario.build_rig()).is_square:
        notes += (f"This rig is {rig.constraint}, so {name_of(law)} has no certified gain, and takes its default.",)
    if needs_theta(scenario, law) and scenario.theta:
        theta = Theta(*scenario.theta)
    elif needs_theta(scenario, law):
        certificate = cached_theta(scenario, route)
        theta = certificate.theta
        if certificate.singular:
            notes += (f"{certificate.singular} of the {certificate.samples} flows sampled for θ met a singularity.",)
    gain = choose_gain(scenario, law, theta)
    if scenario.gain is None and scenario.plant == "physics":
        most, wanted = scenario.control.max_gain, 2 / scenario.period if gain is None else gain
        if wanted > most:
            gain = None if gain is None else most  # the pivot caps an online gain itself
            notes += (f"At T = {scenario.period:g} s a law's own gain is capped at control.max_gain, {most:g} 1/s.",)
    resolved = scenario.model_copy(update={"law": autopilot.name, "robots": placed_robots(scenario)})
    return Flight(resolved, replace(route, notes=notes), autopilot, gain, theta, inputs)


def _physics_only(scenario: Scenario) -> list[str]:
    """The keys that are set, and that only the physics plant reads."""
    changed = scenario.model_dump(exclude_defaults=True)
    tables = "platform", "cables", "imu", "mocap", "estimator", "air", "errors"
    keys = [f"{table}.{key}" for table in tables for key in changed.get(table, ())]
    keys += [key for key in ("pushes", "breaks") if key in changed]
    return [
        key for key in keys if not key.startswith(("errors.cable_length", "errors.position_bias", "platform.shape"))
    ]
