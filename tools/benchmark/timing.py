"""Times every contender in turn, round after round, so that a busy moment of the machine hits them alike."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ...agents.units import STEP, steps
from ...sim.engine.launch import launch
from ...sim.engine.simulation import Agents
from ...sim.preflight.flight import prepare
from ...sim.scenario import load_scenario
from . import yardsticks

_RIGS = {"rig-224": 4, "rig-415": 5, "rig-606": 6}


@dataclass(frozen=True, slots=True)
class Timing:
    name: str
    microseconds: float  # for each 1 ms step: the median over the rounds
    least: float
    most: float
    times_floor: float
    times_real_time: float


def benchmark(seconds: float, rounds: int, progress: Callable[[float, float], None]) -> list[Timing]:
    """`seconds` is simulated, for each contender in each round. udaan, being slow, gets a tenth of that."""
    count = steps(seconds)
    contenders: dict[str, Callable[[], float | None]] = {
        "floor": partial(yardsticks.floor, count),
        "inline": _loop("paper", seconds, "inline"),
        "processes": _loop("paper", seconds, "processes"),
        "kinematic": _loop("paper", seconds, "inline", "kinematic"),
        **{f"inline, {robots} robots": _loop(name, seconds, "inline") for name, robots in _RIGS.items()},
        "udaan, control at 1 kHz": partial(yardsticks.udaan, count // 10 + 4, 1),
        "udaan, control at 250 Hz": partial(yardsticks.udaan, count // 10 + 4, 4),
    }
    samples: dict[str, list[float]] = {}
    for done in range(rounds):
        progress(done, rounds)
        for name, measure in contenders.items():
            if (cost := measure()) is not None:
                samples.setdefault(name, []).append(cost)
    medians = {name: statistics.median(costs) for name, costs in samples.items()}
    return [
        Timing(
            name, 1e6 * cost, 1e6 * min(samples[name]), 1e6 * max(samples[name]), cost / medians["floor"], STEP / cost
        )
        for name, cost in medians.items()
    ]


def _loop(scenario: str, seconds: float, agents: Agents, plant: str = "physics") -> Callable[[], float]:
    flight = prepare(load_scenario(scenario, duration=seconds, plant=plant))

    def measure() -> float:
        summary = launch(flight, agents).summary
        return summary.loop_seconds / steps(summary.simulated_seconds)

    return measure
