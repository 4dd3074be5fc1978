"""Rigs: how the robots' positions p follow from the coordinates q."""

from collections.abc import Callable, Sequence

from ..parts import Member, Platform
from .base import Rig
from .cable import CableRig
from .formation import Formation

RIGS: dict[str, Callable[[Sequence[Member], Platform], Rig]] = {"cables": CableRig, "formation": Formation}

__all__ = ["RIGS", "CableRig", "Formation", "Rig"]
