"""Ends a flight at the first touch of an obstacle, on either plant."""

import math
from collections.abc import Sequence

import numpy as np

from ...agents.records import Records
from ...agents.units import RATE, Array
from ..obstacles.hall import Hall
from ..obstacles.team import Part, part_name
from ..obstacles.watch import Watch
from ..outcome import Ended


class Lookout:
    def __init__(self, hall: Hall, parts: Records[Part]) -> None:
        self._watch = Watch(hall, parts)

    @property
    def min_clearance(self) -> float | None:
        """m, so far."""
        return closest.gap if (closest := self._watch.closest) else None

    def contact(self, poses: Array, steps: Sequence[int]) -> tuple[int, Ended] | None:
        """The first row of `poses` that is at or past a contact, if any is. Row 0 is the last of the call before."""
        if not (self._watch.follow(poses, steps[0]) and (touch := self._watch.closest)):
            return None
        row = touch.step - steps[0]
        part, step = part_name(touch.part, poses.shape[1] - 1), math.ceil(np.interp(row, range(len(steps)), steps))
        return math.ceil(row), hit(part, f"obstacle {touch.obstacle + 1}", step)


def hit(one: str, other: str, step: int) -> Ended:
    return Ended("crashed", f"{one} hit {other} at t = {step / RATE:.3f} s")
