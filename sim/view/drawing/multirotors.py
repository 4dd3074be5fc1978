"""The meshes of a multirotor. Its arms and rotors are true to its `Vehicle`, and the rest grows with its arm."""

import math

import numpy as np

from ....agents.parts import Vehicle
from ....agents.spatial import matrices
from . import meshes
from .meshes import Mesh

_ARM = 0.23  # m, of the vehicle that the lengths below are for


def frame(vehicle: Vehicle) -> Mesh:
    """The hull, an arm and a motor for each rotor, and a stem out to where the cables are tied."""
    scale = vehicle.arm / _ARM
    bearings = [math.atan2(y, x) for x, y in vehicle.hubs]
    spar = meshes.box(scale * np.array([2 * _ARM, 0.022, 0.016]))  # two opposite arms
    spars = [_yawed(spar, bearing) for bearing in bearings[: vehicle.rotors // 2]]
    hull = _yawed(meshes.box(scale * np.array([0.12, 0.12, 0.05])), bearings[0] + math.pi / vehicle.rotors)
    motor = meshes.drum(0.02 * scale, 0.045 * scale, 8)
    stems = [meshes.tube([(0, 0, 0), vehicle.attachment], 0.015 * scale)] if any(vehicle.attachment) else []
    return meshes.join(*spars, hull, *stems, *_at_hubs(motor, vehicle, 0.012 * scale))


def livery(vehicle: Vehicle) -> Mesh:
    """What has the robot's colour: the rotors and a canopy."""
    scale = vehicle.arm / _ARM
    rotor = meshes.drum(vehicle.rotor_radius, 0.004 * scale)
    canopy = meshes.drum(0.045 * scale, 0.03 * scale, 10).moved((0, 0, 0.035 * scale))
    return meshes.join(*_at_hubs(rotor, vehicle, 0.028 * scale), canopy)


def _at_hubs(mesh: Mesh, vehicle: Vehicle, height: float) -> list[Mesh]:
    return [mesh.moved((x * vehicle.arm, y * vehicle.arm, height)) for x, y in vehicle.hubs]


def _yawed(mesh: Mesh, angle: float) -> Mesh:
    return mesh.turned(matrices(np.array([0.0, 0.0, angle])))
