"""From a scenario's `[trajectory]` to the reference that agents store."""

from .mission import Mission, build_mission

__all__ = ["Mission", "build_mission"]
