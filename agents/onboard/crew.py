"""Builds the agents that a briefing describes."""

from ..briefing import Briefing
from ..messages import Agent
from .autopilot import Autopilot
from .pivot import Pivot
from .robot import KinematicRobot, Robot


def build_agent(briefing: Briefing, autopilot: Autopilot, index: int) -> Agent:
    """The pivot's index follows the last robot's."""
    return Pivot(briefing, autopilot) if index == len(briefing.members) else build_robot(briefing, autopilot, index)


def build_robot(briefing: Briefing, autopilot: Autopilot, index: int) -> KinematicRobot | Robot:
    return (KinematicRobot if briefing.plant == "kinematic" else Robot)(briefing, index, autopilot)
