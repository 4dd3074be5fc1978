"""Flies one flight of a campaign, on whichever machine it is sent to."""

from contextlib import ExitStack
from dataclasses import dataclass

import cloudpickle

from ...sim.engine.flying import Agents, Sortie
from ...sim.engine.interrupts import Interruption
from ...sim.preflight.flight import Flight
from ...sim.record.run import Run
from ...sim.record.summary import Summary
from ..report.trace import Trace, trace_of


@dataclass(frozen=True, slots=True)
class Job:
    number: int
    flight: Flight
    agents: Agents
    drawn: bool
    keep_log: bool

    def packed(self) -> bytes:
        """cloudpickle carries a law that was defined in the user's script."""
        return cloudpickle.dumps(self)


@dataclass(frozen=True, slots=True)
class Outcome:
    number: int
    summary: Summary
    trace: Trace | None
    run: Run | None


def fly(job: Job) -> Outcome:
    with ExitStack() as stack:
        run = Sortie(stack, job.flight, job.agents, Interruption()).fly()
    if run.summary.status == "interrupted":
        raise KeyboardInterrupt  # not a result: it is flown again on resuming
    return Outcome(job.number, run.summary, trace_of(run) if job.drawn else None, run if job.keep_log else None)


def fly_packed(job: bytes) -> Outcome:
    return fly(cloudpickle.loads(job))
