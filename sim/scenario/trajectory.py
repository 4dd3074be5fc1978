"""The tables of a scenario that say what is flown."""

from typing import Annotated, Literal

from pydantic import Field

from ...agents.settings import Positive, Real, Settings, Triple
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
    bank: bool = False
    """Tilt the load into its turns, so that its z axis follows its acceleration and gravity."""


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
    """A list like q, or like the load's pose alone."""
    periods: list[Seconds]
    """s, one for each amplitude."""
    fade: Seconds = 6.0
    """s."""


class Loop(Hold):
    """A level circle or figure-eight through the start, begun along +y and +x respectively."""

    kind: Literal["circle", "figure-eight"] = "circle"  # pyright: ignore[reportIncompatibleVariableOverride]
    radius: Positive = 1.0
    """m. A figure-eight reaches this far to each side in x, and half as far in y."""
    lap: Seconds = 20.0
    """s, for one lap."""


class Lissajous(Hold):
    """position + amplitude·(sin(2πt/period + phase) − sin(phase)) in x, y and z, while the yaw turns steadily."""

    kind: Literal["lissajous"] = "lissajous"  # pyright: ignore[reportIncompatibleVariableOverride]
    amplitudes: Triple
    """m."""
    periods: Annotated[list[Seconds], Field(min_length=3, max_length=3)]
    """s."""
    phases: Triple = [0.0, 0.0, 0.0]
    """rad."""
    yaw_rate: Real = 0.0
    """rad/s."""
    run_up: Seconds = 6.0
    """s, in which the clock t comes up to speed. It then stays half as long behind the flight's."""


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


AnyTrajectory = Annotated[Hold | Sines | Loop | Lissajous | Waypoints | File, Field(discriminator="kind")]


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
