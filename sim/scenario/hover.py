"""Refuses a rig that could not even hover."""

import numpy as np

from ...agents.errors import InputError
from ...agents.rigs import CableRig, Rig
from ...agents.rigs.statics import at_rest, demands
from ...agents.units import Array
from .schema import Scenario

SINGULAR = 1e-4  # the least singular value of A(q) that is more than a rounding of the geometry


def nominal(scenario: Scenario, rig: Rig) -> Array:
    """q with each robot's nominal coordinates, and the pivot level at the origin."""
    return np.concatenate([*(robot.nominal for robot in scenario.robots), np.zeros(len(rig.pose_names))])


def hover_tensions(scenario: Scenario) -> Array:
    rig = scenario.build_cable_rig()
    return demands(rig, at_rest(nominal(scenario, rig)), scenario.cables.mass).tensions[0]


def require_flyable(scenario: Scenario) -> None:
    rig = scenario.build_rig()
    q = nominal(scenario, rig)
    _, values, directions = np.linalg.svd(rig.jacobian(q))
    if values[-1] < SINGULAR:
        free = np.abs(directions[-1])
        loose = ", ".join(name for name, part in zip(rig.names, free, strict=True) if part > 0.3 * free.max())
        raise InputError(
            f"robots: the rig is singular at its nominal pose: with every robot still, {loose} can move. "
            "Change the robots' `nominal` coordinates or their geometry."
        )
    if rig.cables:
        _require_hover(scenario, scenario.build_cable_rig(), q)


def _require_hover(scenario: Scenario, rig: CableRig, q: Array) -> None:
    needs, vehicles = demands(rig, at_rest(q), scenario.cables.mass), scenario.vehicles()
    cable = int(needs.tensions[0].argmin())
    if needs.tensions[0, cable] <= 0:
        raise InputError(
            f"robots: cable {cable + 1} (robot {rig.holders[cable] + 1}) would have to push with "
            f"{-needs.tensions[0, cable]:.3g} N at the nominal pose, and cables only pull. "
            "Change the anchors, the `nominal` angles or the centre of mass."
        )
    if scenario.plant == "kinematic":
        return
    thrusts = np.linalg.norm(needs.thrusts([vehicle.mass for vehicle in vehicles])[0], axis=1)
    for number, (thrust, vehicle) in enumerate(zip(thrusts, vehicles, strict=True), start=1):
        if thrust > vehicle.max_thrust:
            raise InputError(
                f"platform.mass: the load of {scenario.platform.mass:g} kg is too heavy to lift: robot {number}, of "
                f"{vehicle.mass:g} kg, needs {thrust:.1f} N of thrust to hover and has {vehicle.max_thrust:.1f} N. "
                "Lighten the load or the vehicle, or raise vehicle.max_speed."
            )
        if thrust < vehicle.min_thrust:
            raise InputError(
                f"vehicle.min_speed: robot {number} needs {thrust:.1f} N to hover, but its slowest rotors give "
                f"{vehicle.min_thrust:.1f} N. Lower vehicle.min_speed."
            )
