"""The tables of a scenario that describe the true world, of which agents know little or nothing."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, model_validator

from ...agents.settings import NonNegative, PoseNoise, Positive, Probability, Real, Settings, Triple
from ...agents.units import RATE


def _in_order(window: list[float]) -> list[float]:
    if window[0] >= window[1]:
        raise ValueError("a window is [start, end] in seconds, with the start before the end")
    return window


Window = Annotated[list[NonNegative], Field(min_length=2, max_length=2), AfterValidator(_in_order)]


class Cables(Settings):
    """How the cables are modelled."""

    model: Literal["elastic", "rod"] = "elastic"
    """`elastic` cables pull only and may go slack. `rod` is the paper's rigid link, which can also push."""
    stiffness: Annotated[float, Field(ge=10, le=1e6)] = 2e4
    """N/m, of an elastic cable."""
    damping: NonNegative = 20.0
    """N·s/m, of an elastic cable."""
    rod_mass: Annotated[float, Field(ge=1e-3, le=100)] = 0.01
    """kg, of each rod."""

    @property
    def mass(self) -> float:
        return self.rod_mass if self.model == "rod" else 0.0


class Mocap(PoseNoise):
    """Motion capture of every robot and the platform."""

    rate: Annotated[int, Field(ge=1, le=RATE)] = 120
    """Hz."""
    dropouts: list[Window] = []
    """`[start, end]` windows, in s, with no pose for any body."""
    outlier_rate: Probability = 0.0
    """The chance that a pose is an outlier."""
    outlier_std: NonNegative = 0.5
    """m and rad, on each axis: how far an outlier lies from the truth."""


class Radio(Settings):
    """The channel between the pivot and each robot. Every direction of every link draws its own fate."""

    latency: Annotated[float, Field(ge=0, le=60)] = 0.01
    """s, of one hop, rounded to the 1 ms clock."""
    jitter: Annotated[float, Field(ge=0, le=60)] = 0.0
    """s. Each packet is delayed by up to this much more, uniformly."""
    loss: Probability = 0.0
    """The long-run share of packets that a receiver loses."""
    burst_length: Annotated[float, Field(ge=1, le=1e6)] | None = None
    """The mean number of packets lost in a row (Gilbert-Elliott). Without it, losses are independent."""
    reorder: Probability = 0.0
    """The chance that a packet is held back for 1.5 periods, so that the next one overtakes it."""
    duplicate: Probability = 0.0
    """The chance that a packet arrives again half a period later."""
    blackouts: list[Window] = []
    """`[start, end]` windows, in s, in which every packet sent is lost."""
    on_loss: Literal["expire", "hold"] = "expire"
    """With no new packet, feedback either ends after one period or, as in the paper, is held."""
    compensate: bool = True
    """Whether a robot allows for how it has moved since the packet's pose was measured."""

    @model_validator(mode="after")
    def _bursts_fit(self) -> "Radio":
        if self.burst_length is not None and 0 < self.burst_length * (1 - self.loss) < self.loss - 1e-12:
            least = self.loss / (1 - self.loss)
            raise ValueError(f"at a loss of {self.loss:g}, burst_length cannot be below {least:.4g}")
        return self


class Start(Settings):
    """Where the flight begins."""

    offset: list[Real] = []
    """q − qʳ at t = 0, a list like q or like the load's pose. Empty starts on the reference."""


class Errors(Settings):
    """How the true rig differs from the one that agents believe in. A `_std` adds a normal draw for each seed."""

    cable_length: list[Real] = []
    """m, added to each cable, in the order of the anchors."""
    cable_length_std: NonNegative = 0.0
    """m."""
    load_mass: Real = 0.0
    """kg, added to the platform. Its inertia grows in proportion."""
    load_mass_std: NonNegative = 0.0
    """kg."""
    centre_of_mass: Triple = [0.0, 0.0, 0.0]
    """m, added to the platform's."""
    centre_of_mass_std: NonNegative = 0.0
    """m, on each axis."""
    thrust_coefficient: list[Annotated[float, Field(gt=-1, le=10)]] = []
    """One for each robot, as a share of the believed value: −0.05 is 5 % weaker."""
    thrust_coefficient_std: NonNegative = 0.0
    """As a share."""
    position_bias: list[Triple] = []
    """m, one for each robot, added to its measured position."""
    position_bias_std: NonNegative = 0.0
    """m, on each axis."""


class Air(Settings):
    """Drag, wind and gusts. Drag is ½·ρ·area·|v|·v against the air, at each body's centre of mass."""

    robot_drag_area: NonNegative = 0.05
    """m², drag coefficient times area."""
    load_drag_area: NonNegative = 0.03
    """m². Except on a disc with six cables, the planned forces allow for it, in still air."""
    wind: Triple = [0.0, 0.0, 0.0]
    """m/s, steady, in the world frame."""
    gust_std: Annotated[list[NonNegative], Field(min_length=3, max_length=3)] = [0.0, 0.0, 0.0]
    """m/s, of Dryden gusts along the wind, across it and upward."""
    gust_length: Annotated[list[Positive], Field(min_length=3, max_length=3)] = [23.0, 23.0, 3.0]
    """m, their scale lengths. The defaults are Dryden's low-altitude values at 3 m."""


class Push(Settings):
    """A constant push on the load, in the world frame."""

    start: NonNegative
    """s."""
    duration: Positive
    """s."""
    force: Triple = [0.0, 0.0, 0.0]
    """N, at the centre of mass."""
    torque: Triple = [0.0, 0.0, 0.0]
    """N·m."""


class Break(Settings):
    """A cable that breaks."""

    time: NonNegative
    """s."""
    cable: Annotated[int, Field(ge=1)]
    """Counted from 1, in the order of the anchors."""
