"""Builds the agents that a briefing describes."""

from collections.abc import Iterable

from ..briefing import Briefing
from ..messages import Agent
from ..sikm.laws import Law, Lee
from .pivot import Pivot
from .robot import KinematicRobot, LeeRobot, Robot


def build_agents(briefing: Briefing, law: type[Law], indices: Iterable[int]) -> list[Agent]:
    """The pivot's index follows the last robot's. The agents share one plan, which holds nothing measured."""
    pivot = len(briefing.members)
    if briefing.plant == "kinematic":
        plan = briefing.plan()
        return [Pivot(briefing, law, plan) if i == pivot else KinematicRobot(briefing, i, law, plan) for i in indices]
    plan = briefing.cable_plan()
    robot = LeeRobot if issubclass(law, Lee) else Robot
    return [Pivot(briefing, law, plan) if i == pivot else robot(briefing, i, law, plan) for i in indices]
