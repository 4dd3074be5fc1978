"""Scenarios: what they may say, and how they are read."""

from .loader import amend, load_scenario
from .schema import Scenario

__all__ = ["Scenario", "amend", "load_scenario"]
