"""The tables of a scenario that describe the rig: its load, its vehicles, and each robot's place.

Each field's docstring is its entry in the scenario reference.
"""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from .settings import NonNegative, Positive, Real, Settings, Since, Triple

SPEED_KEYS = "thrust_coefficient", "torque_coefficient", "min_speed", "max_speed"  # that are in `speed_unit`
_FLY_CRANES = [0.0154, 0.0154, 0.0306]  # kg·m², its platform's inertia
_HERTZ = {"Hz": 1.0, "rpm": 1 / 60, "rad/s": 1 / (2 * math.pi)}
_LAYOUTS = {"+": (4, 0.0), "x": (4, 0.5), "hexa": (6, 0.5), "octo": (8, 0.5)}  # rotors; the first's place, in spacings


def _possible_inertia(moments: list[float]) -> list[float]:
    if min(moments) <= 0:
        raise ValueError("every moment of inertia must be above 0")
    if 2 * max(moments) > sum(moments) * (1 + 1e-9):
        raise ValueError("no body has these moments of inertia: the largest exceeds the sum of the other two")
    return moments


Inertia = Annotated[Triple, AfterValidator(_possible_inertia)]
Size = Annotated[list[Positive], Field(min_length=3, max_length=3)]


class Platform(Settings):
    """The load. The centre of its shape is the pivot, whose pose the radio carries."""

    shape: Annotated[Literal["disc", "box", "bar", "point"], Since("0.2.0")] = "disc"
    """`disc`, `box`, `bar` or `point`. A bar lies along its x axis. On a point, `anchors = [[0, 0, 0]]`."""
    size: Annotated[Size | None, Since("0.2.0")] = None
    """m, its extents in x, y and z. Without it, the shape just reaches its anchors."""
    mass: Positive = 0.38
    """kg."""
    inertia: Inertia | None = _FLY_CRANES
    """kg·m², principal moments about the centre of mass. With a `shape` or `size`, the default is a uniform solid."""
    centre_of_mass: Triple = [0.0, 0.0, 0.0]
    """m, in the platform's frame."""

    @model_validator(mode="before")
    @classmethod
    def _solid_unless_the_fly_cranes(cls, table: Any) -> Any:
        """The default also comes in through `extends`, where it means no more than if it had been left out."""
        if not isinstance(table, dict) or (table.get("shape", "disc") == "disc" and not table.get("size")):
            return table
        return table | {"inertia": None} if table.get("inertia", _FLY_CRANES) == _FLY_CRANES else table


class Vehicle(Settings):
    """A multirotor."""

    layout: Annotated[Literal["+", "x", "hexa", "octo"], Since("0.2.0")] = "+"
    """`+` has a rotor on the x axis. `x`, `hexa` and `octo` have 4, 6 and 8, with that axis between two of them."""
    speed_unit: Annotated[Literal["Hz", "rpm", "rad/s"], Since("0.2.0")] = "Hz"
    """`Hz`, `rpm` or `rad/s`: of the two speeds and the two coefficients below. The log is always in Hz."""
    mass: Positive = 1.28
    """kg."""
    inertia: Inertia = [0.0226, 0.0226, 0.0221]
    """kg·m², principal moments."""
    arm: Positive = 0.23
    """m, from the centre to each rotor."""
    rotor_radius: Positive = 0.12
    """m. With `arm`, it gives the room that a robot needs."""
    thrust_coefficient: Positive = 6.5e-4
    """N/speed², of one rotor."""
    torque_coefficient: Positive = 1e-5
    """N·m/speed², of one rotor."""
    min_speed: NonNegative = 16.0
    """Of a rotor."""
    max_speed: Positive = 90.0
    """Of a rotor."""
    rotor_lag: NonNegative = 0.03
    """s, time constant of a rotor's speed."""
    attachment: Triple = [0.0, 0.0, 0.0]
    """m, where the cables are tied, from the centre of mass in the body frame. This point is the robot's p."""

    @model_validator(mode="after")
    def _speeds_in_order(self) -> "Vehicle":
        if self.min_speed >= self.max_speed:
            raise ValueError("min_speed must be below max_speed")
        return self

    def in_hertz(self) -> "Vehicle":
        unit = _HERTZ[self.speed_unit]
        converted = {key: getattr(self, key) * unit ** (1 if key.endswith("speed") else -2) for key in SPEED_KEYS}
        return self.model_copy(update=converted | {"speed_unit": "Hz"})

    @property
    def rotors(self) -> int:
        return _LAYOUTS[self.layout][0]

    @property
    def hubs(self) -> list[tuple[float, float]]:
        """Each rotor's x and y in the body frame, in arms, counted anticlockwise from the x axis."""
        angles = [2 * math.pi * (i + _LAYOUTS[self.layout][1]) / self.rotors for i in range(self.rotors)]
        return [(round(math.cos(angle), 15), round(math.sin(angle), 15)) for angle in angles]

    @property
    def radius(self) -> float:
        return self.arm + self.rotor_radius

    @property
    def thickness(self) -> float:
        """m, of the disc that it counts as in a contact."""
        return 0.08 / 0.35 * self.radius

    @property
    def max_thrust(self) -> float:
        return self.rotors * self.thrust_coefficient * self.max_speed**2

    @property
    def min_thrust(self) -> float:
        return self.rotors * self.thrust_coefficient * self.min_speed**2


class Member(Settings):
    """One robot's place in the rig."""

    nominal: Annotated[list[Real], Field(min_length=1, max_length=2)] | None = None
    """At rest: `[α]` on two cables and `[α, β]` on one, in rad, or else spread as narrowly as is safe; `[d]`."""
    anchors: Annotated[list[Triple], Field(max_length=2)] = []
    """m, in the platform's frame: one point for each of its cables."""
    cable_lengths: Annotated[list[Positive], Field(max_length=2)] = []
    """m, one for each anchor."""
    bearing: Real | None = None
    """rad, in a formation only: the direction from the pivot to the robot."""
    vehicle: dict[str, float | list[float] | str] = {}
    """Keys of `[vehicle]` that differ for this robot."""
