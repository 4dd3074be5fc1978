"""What the scene needs of the props that stand for a rig."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ....agents.units import Array
from ...record.log import Log
from .props import Prop


@dataclass(frozen=True, slots=True)
class Sizes:
    """How large a rig is drawn, and from where it is best seen."""

    line: float  # m, the radius of a thin line
    robot_radii: Array  # (robots,) m
    label_heights: Array  # (robots,) m above each robot, where its number is written
    load_radius: float  # m, about which the broadcast's ring spreads
    load_height: float  # m
    yaw: float  # degrees, of the camera
    pitch: float  # degrees, negative from above


class Cast(ABC):
    """The props of one kind of rig. The scene places the bodies and the ghost, and the cast draws the rest."""

    sizes: Sizes
    robots: list[list[Prop]]  # the parts of each, in its body frame
    load: list[Prop]
    ghost: Prop  # of the load, at its reference

    @abstractmethod
    def draw(self, log: Log, row: int) -> None:
        """Place whatever is not fixed to a body."""
