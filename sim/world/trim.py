"""The equilibrium that a flight starts in."""

import numpy as np
from scipy.spatial.transform import Rotation

from ...agents.errors import InputError
from ...agents.onboard.mixer import airframe, mix, wrench
from ...agents.parts import Vehicle
from ...agents.references import Reference
from ...agents.references.forces import CablePlan
from ...agents.rigs import CableRig
from ...agents.rigs.statics import at_rest, demands
from ...agents.spatial import cross_product
from ...agents.units import GRAVITY, Array
from ..scenario.conditions import Cables
from .plant import BODY_WIDTH, Trim
from .truth import Equipment, lengthened


def trim(equipment: Equipment, q: Array, reference: Reference, cables: Cables) -> Trim:
    """Hover at q with the cables stretched by their tensions or, before a lift-off, stand with them slack."""
    rig = CableRig(equipment.members, equipment.platform, cables.mass)
    if reference.handling:
        points = CablePlan(rig, reference).positions(np.zeros(1), q[None])[0]
        pulls, tensions = np.zeros((rig.robots, 3)), np.zeros(rig.cables)
    else:
        needs = demands(rig, at_rest(q))
        if not np.isfinite(needs.tensions).all():
            raise InputError("start.offset: the rig is singular where the flight would start.")
        for _ in range(3 if cables.model == "elastic" else 0):
            stretch = np.clip(needs.tensions[0] / cables.stiffness, 0, rig.lengths)
            rig = CableRig(lengthened(equipment.members, stretch), equipment.platform)
            needs = demands(rig, at_rest(q))
        points, pulls, tensions = rig.positions(q), needs.pulls[0], needs.tensions[0]
    hovers = [_hover(*robot) for robot in zip(equipment.vehicles, points, pulls, strict=True)]
    bodies = np.zeros((rig.robots + 1, BODY_WIDTH))
    bodies[:, :7] = [*(pose for pose, _, _ in hovers), rig.to_body(q[rig.pose])]
    return Trim(
        bodies,
        rotor_speeds=[speeds for _, speeds, _ in hovers],
        thrusts=[thrust for _, _, thrust in hovers],
        tensions=tensions if cables.model == "rod" else np.maximum(tensions, 0),
    )


def require_lift(start: Trim, vehicles: list[Vehicle]) -> None:
    for number, (vehicle, speeds, thrust) in enumerate(
        zip(vehicles, start.rotor_speeds, start.thrusts, strict=True), 1
    ):
        if (given := wrench(airframe(vehicle), speeds)[0]) < thrust - 1e-6:
            raise InputError(
                f"the true load is too heavy to lift at the start: robot {number} needs {thrust:.1f} N of thrust and "
                f"has {given:.1f} N. Reduce the `errors` or `start.offset`."
            )


def _hover(vehicle: Vehicle, point: Array, pull: Array) -> tuple[Array, Array, float]:
    """The pose, rotor speeds and thrust that hold the cables' attachment at `point`."""
    force = np.array([0, 0, vehicle.mass * GRAVITY]) - pull
    thrust = float(np.linalg.norm(force))
    side = cross_product(force, [1, 0, 0])
    frame = np.stack([cross_product(side, force), side, force], axis=1)
    frame /= np.linalg.norm(frame, axis=0)
    speeds = np.empty(vehicle.rotors)
    mix(airframe(vehicle), thrust, tuple(-cross_product(vehicle.attachment, pull @ frame)), speeds)
    return np.concatenate([point - frame @ vehicle.attachment, Rotation.from_matrix(frame).as_quat()]), speeds, thrust
