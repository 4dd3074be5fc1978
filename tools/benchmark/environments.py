"""What an environment for learning costs: its steps, and its resets."""

import gc
import os
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ...agents.units import steps
from ..learning import parallel_env

_PROCESS = Path("/proc/self")
_SETTLING = 20  # resets before memory is first read


@dataclass(frozen=True, slots=True)
class Resets:
    count: int
    milliseconds: float  # the median
    memory_growth: float | None  # MiB, resident, over all of them; None where the system does not tell
    descriptor_growth: int | None


def installed() -> bool:
    return all(map(find_spec, ("gymnasium", "pettingzoo")))


def stepping(scenario: str, seconds: float) -> Callable[[], float]:
    """Wall seconds for each 1 ms step, at 50 decisions a second, with every observation and reward."""
    env = parallel_env(scenario, duration=seconds)
    actions = {agent: np.zeros(3, np.float32) for agent in env.possible_agents}

    def measure() -> float:
        env.reset(seed=0)
        started = time.perf_counter()
        while env.agents:
            env.step(actions)
        return (time.perf_counter() - started) / steps(seconds)

    return measure


def resets(count: int) -> Resets:
    """Of `lab`, each with a new seed and a step after it."""
    env, costs, before = parallel_env("lab"), [], None
    actions = {agent: np.zeros(3, np.float32) for agent in env.possible_agents}
    for seed in range(_SETTLING + count):
        if seed == _SETTLING:
            before = _held()
        started = time.perf_counter()
        env.reset(seed=seed)
        costs.append(time.perf_counter() - started)
        env.step(actions)
    after, median = _held(), 1e3 * statistics.median(costs[_SETTLING:])
    env.close()
    if before and after:
        return Resets(count, median, after[0] - before[0], after[1] - before[1])
    return Resets(count, median, None, None)


def _held() -> tuple[float, int] | None:
    """Resident MiB and open descriptors, on Linux."""
    if not (_PROCESS / "statm").exists():
        return None
    gc.collect()
    pages = int((_PROCESS / "statm").read_text(encoding="ascii").split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20, len(os.listdir(_PROCESS / "fd"))
