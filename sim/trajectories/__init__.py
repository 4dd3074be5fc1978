"""From a scenario's `[trajectory]` to the reference that agents store."""

from .route import Route, build_route

__all__ = ["Route", "build_route"]
