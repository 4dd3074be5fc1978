"""Flies one flight of a campaign, on whichever machine it is sent to."""

from contextlib import ExitStack
from dataclasses import dataclass

import cloudpickle

from ...sim.engine.flying import Agents, Sortie, warm_up
from ...sim.engine.interrupts import Interruption, deferred_interrupts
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


def fly(job: Job, interruption: Interruption) -> Outcome:
    with ExitStack() as stack:
        run = Sortie(stack, job.flight, job.agents, interruption).fly()
    if run.summary.status == "interrupted":
        raise KeyboardInterrupt  # not a result: it is flown again on resuming
    return Outcome(job.number, run.summary, trace_of(run) if job.drawn else None, run if job.keep_log else None)


def fly_here(job: Job) -> Outcome:
    """In the user's own process, where Ctrl-C inside compiled code could pass for a failed flight."""
    warm_up(job.flight)
    with deferred_interrupts() as interruption:
        outcome = fly(job, interruption)
    if interruption.signal:
        raise KeyboardInterrupt
    return outcome


def fly_packed(job: bytes) -> Outcome:
    return fly(cloudpickle.loads(job), Interruption())
