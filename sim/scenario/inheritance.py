"""Notices a list like q that was written for another rig, and only happens to be as long as this one's."""

from collections.abc import Iterator, Sequence
from typing import Any

from .problems import Problem
from .schema import Scenario
from .sources import Table

_LISTS = ("trajectory", "amplitudes"), ("start", "offset")


def inherited_lists(scenario: Scenario, stages: Sequence[Table]) -> Iterator[Problem]:
    """`stages` are the scenario's table after each file that it extends, and before any override."""
    rig, final = scenario.build_rig(), scenario.model_dump(include={"robots", "platform", "trajectory", "start"})
    if not rig.cables or scenario.build_cable_rig().is_fly_crane:
        return
    for table, key in _LISTS:
        values = final[table].get(key, [])
        written = next((stage for stage in stages if _part(stage, table).get(key) == values), final)
        if len(values) == rig.size and written.get("robots") and _chart(written) != _chart(final):
            names = ", ".join(rig.names)
            yield (table, key), f"was written for another rig, and would be misread as {names}. Give your own."


def _part(table: Table, name: str) -> dict[str, Any]:
    return table[name] if isinstance(table.get(name), dict) else {}


def _chart(table: Table) -> object:
    """All that decides what q holds."""
    shape = _part(table, "platform").get("shape")
    robots = table["robots"] if isinstance(table["robots"], list) else []
    cables = [len(robot.get("anchors", ())) for robot in robots if isinstance(robot, dict)]
    return shape if shape in ("point", "bar") else None, cables
