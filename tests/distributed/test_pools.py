"""`run` and `compare` give the same bits inside other people's worker processes."""

import json
import pickle
import sys

import pytest
from flycrane.sim import run
from flycrane.sim.running import Interrupted

SCRIPT = """
import concurrent.futures, hashlib, json, multiprocessing, sys
import joblib, multiprocess
from flycrane.agents import Law
from flycrane.sim import run
from flycrane.tools import compare

class Own(Law):
    def feedback(self, sample, gain):
        return -0.5 * gain * (sample.jacobian @ sample.error)

def fly(jobs, agents):
    log = run("formation", law=Own, duration=0.6, agents=agents).log
    # Agents take a while to start, so a campaign asks for them only where it must do without.
    agents = agents if multiprocess.current_process().daemon else "inline"
    result = compare("formation", laws=[Own, "chord"], periods=[0.5], duration=0.6, jobs=jobs, agents=agents)
    return hashlib.sha256(log.q.tobytes()).hexdigest(), [cell.mean_error for cell in result.cells]

def inside(library, method):
    if library == "joblib":
        return joblib.Parallel(2)([joblib.delayed(fly)(2, "processes")])[0]
    if library == "futures":
        with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
            return pool.submit(fly, 2, "processes").result()
    with sys.modules[library].get_context(method).Pool(1) as pool:
        return pool.apply(fly, (2, "processes"))

if __name__ == "__main__":
    print(json.dumps([fly(1, "inline"), inside(*sys.argv[1:])]))
"""


@pytest.mark.parametrize("pool", ["joblib loky", "multiprocessing spawn", "multiprocess fork", "futures fork"])
def test_flights_inside_a_pool_are_those_outside(launch, tmp_path, pool):
    if "fork" in pool and sys.platform != "linux":
        pytest.skip("only Linux forks safely")
    (tmp_path / "script.py").write_text(SCRIPT)
    stdout, stderr = launch("script.py", *pool.split()).communicate(timeout=120)
    assert stdout, stderr
    outside, inside = json.loads(stdout)
    assert inside == outside and None not in inside[1]


def test_an_interrupted_run_can_come_back_from_a_worker():
    flight = run("formation", law="chord", duration=0.1, agents="inline")
    assert pickle.loads(pickle.dumps(Interrupted(flight))).run.summary == flight.summary
