"""PyBullet, with its traps closed."""

import os
import struct
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ...agents.units import GRAVITY, STEP, Array
from ...assets import FOLDER
from .plant import BODY_WIDTH


@contextmanager
def silenced() -> Iterator[None]:
    """Drop what PyBullet's C code prints to stdout and stderr."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    kept = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    with open(os.devnull, "wb") as nowhere:
        try:
            for descriptor in kept:
                os.dup2(nowhere.fileno(), descriptor)
            yield
        finally:
            for descriptor, original in kept.items():
                os.dup2(original, descriptor)
                os.close(original)


with silenced():
    import pybullet

bullet: Any = pybullet


class Bodies:
    """Free rigid bodies in a PyBullet world of their own. Positions are those of the centres of mass."""

    def __init__(self) -> None:
        self.client: int = bullet.connect(bullet.DIRECT)
        self.ids: list[int] = []
        bullet.setGravity(0, 0, -GRAVITY, physicsClientId=self.client)
        bullet.setPhysicsEngineParameter(
            fixedTimeStep=STEP, enableFileCaching=0, deterministicOverlappingPairs=1, physicsClientId=self.client
        )

    def add_ground(self, height: float) -> None:
        self._load("ground.urdf", (0, 0, height), (0, 0, 0, 1), 1.0)

    def add(self, model: str, size: float, mass: float, inertia: Sequence[float], pose: Array, solid: bool) -> None:
        """A body from a URDF asset, scaled by `size`. Unless it is `solid`, it passes through everything."""
        body = self._load(model, pose[:3].tolist(), pose[3:7].tolist(), size)
        self.set_inertia(body, mass, inertia)
        if not solid:
            bullet.setCollisionFilterGroupMask(body, -1, 0, 0, physicsClientId=self.client)
        self.ids.append(body)
        self._pack = struct.Struct(f"{BODY_WIDTH * len(self.ids)}d").pack_into

    def set_inertia(self, body: int, mass: float, inertia: Sequence[float]) -> None:
        """Mass and inertia must be set together, and PyBullet damps every body unless told not to."""
        bullet.changeDynamics(
            body, -1, mass=mass, localInertiaDiagonal=list(inertia), linearDamping=0, angularDamping=0,
            physicsClientId=self.client,
        )  # fmt: skip

    def read(self, states: Array) -> None:
        """Fill `states`, (bodies, 13)."""
        client, pose_of, velocity_of = self.client, bullet.getBasePositionAndOrientation, bullet.getBaseVelocity
        values: list[float] = []
        self._positions = positions = []
        for body in self.ids:
            position, attitude = pose_of(body, client)
            velocity, spin = velocity_of(body, client)
            values += position + attitude + velocity + spin
            positions.append(position)
        self._pack(states, 0, *values)

    def step(self, wrenches: Array) -> None:
        """Apply a world force and torque to each body, (bodies, 2, 3), for one step from the state last read."""
        client, push, twist, world = (
            self.client,
            bullet.applyExternalForce,
            bullet.applyExternalTorque,
            bullet.WORLD_FRAME,
        )
        for body, position, (force, torque) in zip(self.ids, self._positions, wrenches.tolist(), strict=False):
            push(body, -1, force, position, world, client)  # in the world frame, the point of a force is absolute
            twist(body, -1, torque, world, client)
        bullet.stepSimulation(client)

    def close(self) -> None:
        bullet.disconnect(self.client)

    def _load(self, model: str, position: Sequence[float], attitude: Sequence[float], size: float) -> int:
        flags = bullet.URDF_USE_INERTIA_FROM_FILE | bullet.URDF_IGNORE_VISUAL_SHAPES | bullet.URDF_USE_IMPLICIT_CYLINDER
        path = str(FOLDER / model)
        return bullet.loadURDF(path, position, attitude, flags=flags, globalScaling=size, physicsClientId=self.client)
