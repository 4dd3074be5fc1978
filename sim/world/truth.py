"""The rig as it really is, and the equilibrium that it starts in."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...agents.errors import InputError
from ...agents.onboard.mixer import airframe, mix, wrench
from ...agents.references import Reference
from ...agents.references.plan import Plan
from ...agents.rigs import RIGS, CableRig, Rig
from ...agents.rigs.statics import at_rest, demands
from ...agents.settings import Member, Platform, Vehicle
from ...agents.units import GRAVITY, Array
from ..scenario import Scenario
from ..streams import stream
from .plant import BODY_WIDTH


@dataclass(frozen=True, slots=True)
class TrueRig:
    """The scenario's rig with its `errors` applied."""

    rig: Rig
    members: list[Member]
    platform: Platform
    vehicles: list[Vehicle]
    position_bias: Array  # (robots, 3) m
    start: Array  # q at t = 0


@dataclass(frozen=True, slots=True)
class Trim:
    """A state in which nothing moves."""

    bodies: Array  # (robots + 1, 13)
    rotor_speeds: Array  # (robots, 4) Hz
    tensions: Array  # N


def true_rig(scenario: Scenario, reference: Reference) -> TrueRig:
    errors, robots = scenario.errors, len(scenario.robots)

    def drawn(name: str, *shape: int) -> Array:
        fixed = np.array(getattr(errors, name) or 0.0)
        return fixed + getattr(errors, f"{name}_std") * stream(scenario.seed, name).normal(size=shape)

    members = _lengthened(scenario.robots, drawn("cable_length", 6))
    mass, thrust = scenario.platform.mass + float(drawn("load_mass")), 1 + drawn("thrust_coefficient", robots)
    if min([mass, *thrust, *(length for member in members for length in member.cable_lengths)]) <= 0:
        raise InputError(f"errors: with seed {scenario.seed} they leave a mass, thrust or cable length of 0 or less.")
    platform = Platform.model_construct(
        mass=mass,
        inertia=[moment * mass / scenario.platform.mass for moment in scenario.platform.inertia],
        centre_of_mass=(scenario.platform.centre_of_mass + drawn("centre_of_mass", 3)).tolist(),
    )
    vehicles = [
        vehicle.model_copy(update={"thrust_coefficient": vehicle.thrust_coefficient * float(factor)})
        for vehicle, factor in zip(scenario.vehicles(), thrust, strict=True)
    ]
    try:
        rig = RIGS[scenario.rig](members)
    except InputError as error:
        raise InputError(f"errors.cable_length: {error}") from None
    start = reference.at(0.0) + (scenario.start.offset or 0.0)
    return TrueRig(rig, members, platform, vehicles, drawn("position_bias", robots, 3), start)


def trim(scenario: Scenario, reference: Reference, true: TrueRig) -> Trim:
    """Hover with the cables stretched by their tensions, or stand on the ground with them slack."""
    rig, q = true.rig, true.start
    assert isinstance(rig, CableRig)
    if reference.handling:
        points = Plan(rig, reference, true.platform, 0.0).positions(np.zeros(1), q[None])[0]
        pulls, tensions = np.zeros((rig.robots, 3)), np.zeros(len(rig.lengths))
    else:
        needs = demands(rig, true.platform, at_rest(q), scenario.cables.mass)
        if not np.isfinite(needs.tensions).all():
            raise InputError("start.offset: the rig is singular where the flight would start.")
        for _ in range(3 if scenario.cables.model == "elastic" else 0):
            stretch = np.clip(needs.tensions[0] / scenario.cables.stiffness, 0, rig.lengths)
            rig = CableRig(_lengthened(true.members, stretch))
            needs = demands(rig, true.platform, at_rest(q))
        points, pulls, tensions = rig.positions(q), needs.pulls[0], needs.tensions[0]
    bodies, speeds = np.zeros((rig.robots + 1, BODY_WIDTH)), np.zeros((rig.robots, 4))
    bodies[-1, :7] = rig.to_body(q[rig.pose])
    for i, vehicle in enumerate(true.vehicles):
        bodies[i, :7], speeds[i] = _hover(i + 1, vehicle, points[i], pulls[i], scenario.check.on_failure == "fly")
    return Trim(bodies, speeds, tensions if scenario.cables.model == "rod" else np.maximum(tensions, 0))


def require_liftable(scenario: Scenario, reference: Reference, seeds: range) -> None:
    """Raise now what a flight would raise at its start, for the true rig of any of these seeds."""
    drawn = any(value for name, value in scenario.errors if name.endswith("_std"))
    for seed in seeds if drawn else seeds[:1]:
        seeded = scenario.model_copy(update={"seed": seed})
        true = true_rig(seeded, reference)
        if scenario.plant == "physics":
            trim(seeded, reference, true)


def _hover(number: int, vehicle: Vehicle, point: Array, pull: Array, regardless: bool) -> tuple[Array, Array]:
    """The pose and rotor speeds that hold the cables' attachment at `point`."""
    force = np.array([0, 0, vehicle.mass * GRAVITY]) - pull
    thrust = float(np.linalg.norm(force))
    side = np.cross(force, [1, 0, 0])
    frame = np.stack([np.cross(side, force), side, force], axis=1)
    frame /= np.linalg.norm(frame, axis=0)
    rotors, torque = airframe(vehicle)[0], -np.cross(vehicle.attachment, pull @ frame)
    speeds = mix(rotors, thrust, tuple(torque))
    if wrench(rotors, speeds)[0] < thrust - 1e-6 and not regardless:
        raise InputError(
            f"the true load is too heavy to lift at the start: robot {number} needs {thrust:.1f} N of thrust and has "
            f"{wrench(rotors, speeds)[0]:.1f} N. Reduce the `errors` or `start.offset`."
        )
    return np.concatenate([point - frame @ vehicle.attachment, Rotation.from_matrix(frame).as_quat()]), np.array(speeds)


def _lengthened(members: list[Member], extra: Array) -> list[Member]:
    each = iter(extra.tolist())
    return [
        member.model_copy(update={"cable_lengths": [length + next(each) for length in member.cable_lengths]})
        for member in members
    ]
