"""Which figures a report has, the main one first. matplotlib is imported only once one is asked for."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...sim.display.trace import Trace
from ...sim.scenario import Scenario
from ..campaign.cells import Cell

if TYPE_CHECKING:
    from ...sim.display.style import Plate


def comparison_plates(cells: list[Cell], scenario: Scenario, traces: list[Trace]) -> Iterator["Plate"]:
    """`scenario` is that of the traces."""
    from .sweep_figures import sweep_plates

    yield from sweep_plates(cells)
    yield from flight_plates(scenario, traces)


def flight_plates(scenario: Scenario, traces: list[Trace]) -> Iterator["Plate"]:
    from ...sim.display.flight_figures import FlightFigures

    yield from FlightFigures(scenario, traces).plates()
