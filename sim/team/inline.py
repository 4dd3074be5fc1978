"""Agents called directly."""

from collections import deque
from collections.abc import Sequence
from typing import Protocol

from ...agents.briefing import Briefing
from ...agents.errors import describe
from ...agents.messages import Packet, Reply
from ...agents.onboard.autopilot import Autopilot
from ...agents.onboard.crew import build_robot
from ...agents.onboard.pivot import Pivot
from ...agents.units import Array
from ..outcome import Ended

Mail = Sequence[Sequence[Packet]]  # the packets due to each robot


class Team(Protocol):
    """Every method raises `Ended` if an agent is lost."""

    def tick_robots(self, step: int, span: int, samples: Array, mail: Mail) -> None: ...

    def replies(self) -> Sequence[Reply]:
        """The robots' answers to the oldest tick that is still unanswered."""
        ...

    def tick_pivot(self, step: int, span: int, samples: Array, packets: Sequence[Packet]) -> Reply: ...


class InlineTeam:
    def __init__(self, briefing: Briefing, autopilot: Autopilot) -> None:
        self._replies = deque[list[Reply]]()
        try:
            self.robots = [build_robot(briefing, autopilot, index) for index in range(len(briefing.members))]
            self._pivot = Pivot(briefing, autopilot)
        except Exception as error:
            raise Ended("agent_lost", f"an agent failed: {describe(error)}") from error

    def tick_robots(self, step: int, span: int, samples: Array, mail: Mail) -> None:
        try:
            self._replies.append([robot.tick(step, span, samples[i], mail[i]) for i, robot in enumerate(self.robots)])
        except Exception as error:
            raise Ended("agent_lost", f"a robot failed: {describe(error)}") from error

    def replies(self) -> Sequence[Reply]:
        return self._replies.popleft()

    def tick_pivot(self, step: int, span: int, samples: Array, packets: Sequence[Packet]) -> Reply:
        try:
            return self._pivot.tick(step, span, samples, packets)
        except Exception as error:
            raise Ended("agent_lost", f"the pivot failed: {describe(error)}") from error
