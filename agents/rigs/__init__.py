"""Square rigs: as many coordinates q as the robots have positions p."""

from collections.abc import Callable, Sequence

from ..settings import Member, Platform
from .base import Rig
from .cable import CableRig
from .formation import Formation

RIGS: dict[str, Callable[[Sequence[Member], Platform], Rig]] = {"cables": CableRig, "formation": Formation}

__all__ = ["RIGS", "CableRig", "Formation", "Rig"]
