"""Asks a law for its feedback, in a way that is safe for one that ignores `pending`."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..units import Array
from .laws import Law, Sample


class Feedback:
    """A law that never reads `pending` would ask again and again for what the robot is still easing in.

    Such a law is shown that backlog as flown already, in `error` and `position`. Any other gets the sample as it is.
    """

    def __init__(self, law: Law) -> None:
        self._law = law
        self._reads_pending: bool | None = None  # not known until its first answer

    def __call__(self, sample: Sample, gain: float, backlog: Array) -> Array:
        if self._reads_pending:
            return self._law.feedback(sample, gain)
        if self._reads_pending is False and backlog.any():
            error = sample.error + np.linalg.pinv(sample.jacobian) @ backlog
            sample = replace(sample, error=error, position=sample.position + backlog, pending=sample.pending - backlog)
        watched = _Watched(*(getattr(sample, field.name) for field in fields(sample)))
        velocity = self._law.feedback(watched, gain)
        self._reads_pending = watched.was_read
        return velocity


class _Watched(Sample):
    was_read = False

    def __getattribute__(self, name: str) -> Any:
        if name == "pending":
            vars(self)["was_read"] = True
        return super().__getattribute__(name)
