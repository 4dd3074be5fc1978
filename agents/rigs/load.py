"""The load's shape."""

from dataclasses import dataclass

import numpy as np

from ..units import Array


@dataclass(frozen=True, slots=True)
class Shape:
    """A disc about its own z axis, centred on the pivot."""

    radius: float  # m
    height: float  # m

    def drop(self, rotations: Array) -> Array:
        """m from the pivot down to the lowest point, at each of these attitudes."""
        normal = rotations[..., 2]
        return self.radius * np.hypot(normal[..., 0], normal[..., 1]) + self.height / 2 * np.abs(normal[..., 2])


def shape_of(anchors: Array) -> Shape:
    radius = max(0.05, float(np.hypot(*anchors[:, :2].T).max()))
    return Shape(radius, 0.08 * radius)  # the proportions of the URDF model
