"""Times every contender in turn, round after round, so that a busy moment of the machine hits them alike."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ...agents.errors import CheckFailed
from ...agents.units import STEP, steps
from ...sim.engine.launch import launch
from ...sim.engine.simulation import Agents
from ...sim.preflight.flight import prepare
from ...sim.scenario import Scenario, load_scenario
from . import rigs, yardsticks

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
    count, paper = steps(seconds), load_scenario("paper")
    contenders: dict[str, Callable[[], float | None]] = {
        "floor": partial(yardsticks.floor, count),
        "inline": loop(paper, seconds),
        "processes": loop(paper, seconds, "processes"),
        "inline, lab": loop(load_scenario("lab"), seconds),
        "inline, lab under sikm-a": loop(load_scenario("lab", law="sikm-a"), seconds),
        **{f"inline, {many} obstacles": loop(rigs.cluttered(many), seconds) for many in (0, 100, 1000)},
        "kinematic": loop(load_scenario(paper, plant="kinematic"), seconds),
        **{f"inline, {robots} robots": loop(load_scenario(name), seconds) for name, robots in _RIGS.items()},
        **{f"inline, a ring of {robots}": loop(rigs.ring(robots), seconds) for robots in (3, 24)},
        "inline, udaan's rig": loop(rigs.udaans_rig(), seconds),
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


def loop(scenario: Scenario, seconds: float, agents: Agents = "inline") -> Callable[[], float]:
    """A function that flies, and returns the wall seconds for each 1 ms step."""
    flight = prepare(load_scenario(scenario, duration=seconds))

    def measure() -> float:
        summary = launch(flight, agents).summary
        if summary.status != "completed":
            raise CheckFailed(f"a flight of the benchmark {summary.status}: {summary.reason}.")
        return summary.loop_seconds / steps(summary.simulated_seconds)

    return measure
