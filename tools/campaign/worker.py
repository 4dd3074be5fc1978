"""Flies one flight of a campaign, on whichever machine it is sent to."""

import functools
import pickle
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace

from ...agents.onboard.autopilot import Autopilot
from ...agents.sikm.laws import Law
from ...agents.user_code.parcel import pack
from ...sim.display.trace import Trace
from ...sim.engine.interrupts import Interruption, deferred_interrupts
from ...sim.engine.simulation import Agents, Simulation, warm_up
from ...sim.preflight.flight import Flight
from ...sim.record.run import Run, trace_of
from ...sim.record.summary import Summary
from ...sim.team.children import may_spawn


@dataclass(frozen=True, slots=True)
class Job:
    number: int
    flight: Flight
    agents: Agents
    drawn: bool
    keep_log: bool

    def with_autopilot(self, autopilot: Autopilot) -> "Job":
        return replace(self, flight=replace(self.flight, autopilot=autopilot))


@dataclass(frozen=True, slots=True)
class Outcome:
    number: int
    summary: Summary
    trace: Trace | None
    run: Run | None


def fly(job: Job, interruption: Interruption) -> Outcome:
    with ExitStack() as stack:
        run = Simulation(stack, job.flight, job.agents if may_spawn() else "inline", interruption).fly()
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


def pack_jobs(jobs: Iterable[Job]) -> Iterator[bytes]:
    """For another process. The user's classes travel in a parcel, which is made once for all their flights."""
    parcel_of = functools.cache(pack)
    return (pickle.dumps((job.with_autopilot(Autopilot(Law)), parcel_of(job.flight.autopilot.classes))) for job in jobs)


def fly_packed(packed: bytes) -> Outcome:
    job, parcel = pickle.loads(packed)
    with parcel.opened() as classes:
        return fly(job.with_autopilot(Autopilot(*classes)), Interruption())
