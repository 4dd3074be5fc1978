"""The tables of a scenario that say what is flown, and what must hold."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from ...agents.settings import NonNegative, Positive, Real, Settings, Triple
from .. import limits

Seconds = Annotated[float, Field(ge=1e-3, le=1e6)]


class Trajectory(Settings):
    """Keys that every kind of trajectory takes."""

    offset: Triple = [0.0, 0.0, 0.0]
    """m, added to the pivot's position."""
    scale: Positive = 1.0
    """Multiplies positions: a file's or a waypoint's about the origin, a generated curve's about its start."""
    time_scale: Annotated[float, Field(ge=1e-3, le=1e3)] = 1.0
    """Stretches time: 2 flies the same path half as fast."""
    plan_angles: bool = False
    """Plan the cable angles along the path, for the best worst margin of tension and singularity."""


class Hold(Trajectory):
    """Hover."""

    kind: Literal["hold"] = "hold"
    position: Triple = [0.0, 0.0, 1.5]
    """m, of the pivot at the start. A formation ignores z."""
    attitude: Triple = [0.0, 0.0, 0.0]
    """rad: roll, pitch and yaw at the start. A formation takes the yaw only."""


class Sines(Hold):
    """A sine in each coordinate, faded in from the start."""

    kind: Literal["sines"] = "sines"  # pyright: ignore[reportIncompatibleVariableOverride]
    amplitudes: list[Real]
    """A list like q."""
    periods: list[Seconds]
    """s, a list like q."""
    fade: Seconds = 6.0
    """s."""


class Loop(Hold):
    """A level circle or figure-eight through the start, begun along +y and +x respectively."""

    kind: Literal["circle", "figure-eight"] = "circle"  # pyright: ignore[reportIncompatibleVariableOverride]
    radius: Positive = 1.0
    """m. A figure-eight reaches this far to each side in x, and half as far in y."""
    lap: Seconds = 20.0
    """s, for one lap."""


class Paced(Trajectory):
    """Keys for waypoints, in a list or in a file."""

    max_speed: Annotated[float, Field(ge=1e-3, le=1e3)] = 0.5
    """Limits ‖q̇‖, in m/s and rad/s, when the waypoints have no times."""
    max_acceleration: Annotated[float, Field(ge=1e-3, le=1e3)] = 0.5
    """Limits ‖q̈‖ in the same way."""


class Waypoints(Paced):
    """The minimum-snap curve through waypoints, from rest to rest."""

    kind: Literal["waypoints"] = "waypoints"
    points: Annotated[list[list[Real]], Field(min_length=2, max_length=limits.WAYPOINTS)]
    """A row for each waypoint."""
    columns: Annotated[list[str], Field(min_length=1)] = ["x", "y", "z"]
    """What each entry of a row is: `t`, or a coordinate such as `x`, `yaw` or `alpha1`."""


class File(Paced):
    """Waypoints, polynomials or a pose log in a file."""

    kind: Literal["file"] = "file"
    file: Annotated[str, Field(min_length=1)]
    """Its path, from the scenario file that names it."""
    format: Literal["auto", "waypoints", "polynomial", "poses"] = "auto"
    """What it holds."""
    columns: list[str] = []
    """Names for its columns, in place of its header. `skip` ignores a column."""
    angle_unit: Literal["rad", "deg"] | None = None
    """Of angles whose header states none. Without it they are radians, unless that is implausible."""
    quaternion_order: Literal["xyzw", "wxyz"] | None = None
    """Of a pose log that names no order. Without it, TUM's or EuRoC's, unless that is implausible."""
    smoothing: Seconds = 0.25
    """s, between the knots of the spline fitted to a pose log."""


AnyTrajectory = Annotated[Hold | Sines | Loop | Waypoints | File, Field(discriminator="kind")]


class Lift(Settings):
    """Lift-off and set-down. The load starts on the ground below the trajectory's start, and ends below its end."""

    enabled: bool = False
    """Whether the flight has these phases."""
    slack: Annotated[float, Field(gt=0, le=1)] = 0.05
    """m, in the cables at the start and the end."""
    take_up: Seconds = 4.0
    """s, to take up the slack."""
    load: Seconds = 3.0
    """s, to take the load's weight."""
    climb: Seconds = 5.0
    """s, between the ground and the trajectory."""


class Check(Settings):
    """What the reference must keep clear of. It is checked before every flight."""

    on_failure: Literal["refuse", "mend", "fly"] = "refuse"
    """Refuse the flight, apply the mend that the check finds, or fly regardless."""
    min_singular_value: NonNegative = 0.03
    """Of A(q): the distance from a singularity."""
    min_tension: NonNegative = 0.25
    """The least tension of any cable, as a share of the mean tension at hover."""
    thrust_reserve: Annotated[float, Field(ge=0, lt=1)] = 0.1
    """The share of full thrust left to the controller."""
    tilt_reserve: NonNegative = 0.15
    """rad, of `control.max_tilt`, left to the controller."""
    clearance: NonNegative = 0.1
    """m, between robots' rotors, and of the load and the robots above the ground."""


Metric = Literal[
    "mean_error", "max_error", "final_error", "load_position_rmse", "load_attitude_rmse", "min_tension", "max_tension"
]


class Expectation(Settings):
    """Something that must hold of a metric's mean over seeds, in every cell that it selects."""

    metric: Metric = "mean_error"
    """A figure of the summary."""
    law: str | None = None
    """Only this law's cells."""
    period: Positive | None = None
    """Only this period's cells."""
    at_most: Real | None = None
    """A ceiling."""
    at_least: Real | None = None
    """A floor."""
    no_worse_than: str | None = None
    """Another law, on the same seeds and conditions."""
    tolerance: NonNegative = 0.0
    """By how much `no_worse_than` may be missed, in the metric's unit."""

    @model_validator(mode="after")
    def _says_something(self) -> "Expectation":
        if self.at_most is None and self.at_least is None and self.no_worse_than is None:
            raise ValueError("an expectation needs at_most, at_least or no_worse_than")
        if self.no_worse_than is not None and self.law is None:
            raise ValueError("no_worse_than needs a law to compare")
        return self
