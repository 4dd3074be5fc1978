"""Reads the curve that a scenario lists or names."""

from ..scenario import Scenario
from .curves import Curve


def read_curve(scenario: Scenario) -> Curve | None:
    return None
