"""Scenarios: what they may say, and how they are read."""

from .loading import amend, load_scenario
from .schema import Scenario

__all__ = ["Scenario", "amend", "load_scenario"]
