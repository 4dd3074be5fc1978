from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from flycrane.sim import load_scenario, run
from flycrane.sim.engine.assembly import build_plant
from flycrane.sim.trajectories import build_route


@pytest.fixture(scope="session")
def fly():
    """Flies `paper` inline, with the published θ so that none is estimated, and requires that it completes."""

    def flight(overrides=None, agents="inline", **keys):
        overrides = {"theta": [0.02, 0.13, 0.1, 0.2], "check.on_failure": "fly"} | (overrides or {})
        result = run("paper", overrides, agents=agents, **keys)
        assert result.summary.status == "completed", result.summary.reason
        return result

    return flight


@pytest.fixture(scope="session")
def open_loop():
    """Runs the physics plant with no agents, its rotors commanded to their hover speeds plus `nudge` Hz.

    Returns the scenario, the commands, the truth at every step, and the samples of the robots and the platform.
    """

    def drive(overrides, steps, nudge=0.0):
        scenario = load_scenario("paper", {"trajectory.kind": "hold", "log_rate": 1000} | overrides)
        reference = build_route(scenario).reference
        with closing(build_plant(scenario, reference)) as plant:
            commands = np.array(plant.rotor_speeds) + nudge
            replies = [SimpleNamespace(rotor_speeds=speeds) for speeds in commands]
            plant.advance(steps, replies)
            samples = np.concatenate([plant.sense_robots(), plant.sense_pivot()[None]])
            return SimpleNamespace(scenario=scenario, commands=commands, truth=plant.history(), samples=samples)

    return drive
