"""Sets up a flight's plant and agents, flies it, and sums it up."""

import logging
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import astuple, dataclass
from typing import Literal, get_args

from ...agents.briefing import Briefing
from ...agents.caching.store import warn_of_changed_constants
from ...agents.compiled import INTERPRETED
from ...agents.errors import InputError, describe
from ...agents.messages import Reply
from ...agents.names import OUR_CONTROLLER, OUR_ESTIMATOR
from ...agents.onboard.autopilot import Autopilot
from ...agents.onboard.host import Host, decision_steps
from ...agents.references.plan import Plan
from ...agents.rigs import CableRig
from ...agents.sikm.laws import Lee, SikmA, SikmD, has_local_feedback
from ...agents.units import BLOCK, RATE, steps
from ..outcome import Ended
from ..preflight.flight import Flight
from ..record.learnt import beside_the_truth, last_of_the_carry
from ..record.log import Log
from ..record.recorder import LogLayout, Recorder
from ..record.run import Run
from ..record.summary import Summary, error_figures, versions
from ..team.children import batch_scheduling
from ..team.endpoints import Remote
from ..team.inline import InlineTeam
from ..team.processes import ProcessTeam
from ..world.plant import Plant, Truth
from ..world.radio import Channel
from ..world.truth import lengthened
from .assembly import build_plant, true_rig
from .interrupts import Interruption
from .loop import Loop, Observer

Agents = Literal["processes", "inline"]
_SLOWDOWN = 100 if INTERPRETED else 1  # a healthy agent then needs seconds for one tick


@dataclass(frozen=True, slots=True)
class Kept:
    """What flights that differ only in their seeds can share. Making these anew costs more than a simulated second."""

    briefing: Briefing  # with the plan's tables
    client: int  # of PyBullet


def _unobserved(log: Log) -> None:
    pass


class Simulation:
    """One flight, set up and ready. Whatever it starts is ended when `stack` closes."""

    def __init__(
        self,
        stack: ExitStack,
        flight: Flight,
        agents: Agents,
        interruption: Interruption,
        remote: Remote | None = None,
        kept: Kept | None = None,
    ) -> None:
        scenario, robots = flight.scenario, len(flight.scenario.robots)
        self._flight, self._heed = flight, interruption.heed
        self._plant = _build_plant(flight, kept.client if kept else None)
        started = ExitStack()
        stack.callback(_tidy_up, started)
        started.callback(self._plant.close)
        briefing = kept.briefing if kept else flight.briefing([])
        self._briefing = briefing.model_copy(update={"rotor_speeds": self._plant.rotor_speeds})
        self._channel = Channel(scenario.radio, steps(scenario.period), scenario.seed, robots, flight.inputs.radio_log)
        self._recorder = _build_recorder(flight, self._plant, self._briefing.plan)
        self._loop_seconds = 0.0
        self._last_words: Sequence[Reply] = ()
        self._processes = self._inline = self._loop = None
        self._ending: Ended | None = None
        self.over = False
        warm_up(flight)
        if agents == "processes":
            timeout = _SLOWDOWN * scenario.agent_timeout
            with batch_scheduling():
                self._processes = ProcessTeam(started, robots, flight.autopilot, remote, timeout, self._heed)

    @property
    def step(self) -> int:
        return self._plant.step

    @property
    def hosts(self) -> list[Host]:
        """Of the controllers of inline robots, once the flight has begun."""
        return [robot.host for robot in self._inline.robots if robot.host] if self._inline else []

    def truth(self) -> Truth:
        return self._plant.present()

    def fly(self, observer: Observer = _unobserved) -> Run:
        """However the flight ends, the result has its log so far."""
        warn_of_changed_constants()
        try:
            self.advance(self._flight.route.steps, observer)
        except KeyboardInterrupt:
            self._end(Ended("interrupted", "stopped by a second interrupt"))
        except SystemExit as stop:  # an inline law must not end the run as if all were well
            self._end(Ended("agent_lost", f"an agent exited with code {stop.code}"))
        return self.result()

    def advance(self, until: int, observer: Observer = _unobserved) -> None:
        """Fly on to step `until` and pause there, unless the flight is `over` by then."""
        last, ending = self._flight.route.steps, None
        try:
            loop = self._loop = self._loop or self._begin()
        except Ended as ended:
            return self._end(ended)
        started = time.perf_counter()
        try:
            loop.fly(min(until, last), observer, self._heed)
            if until < last:
                return loop.pause()
            self._last_words = loop.wind_down()
        except Ended as ended:
            ending = ended
            if ended.status != "agent_lost" and not (self._processes and self._processes.owed):
                with suppress(Ended):
                    self._last_words = loop.wind_down()
        finally:
            self._loop_seconds += time.perf_counter() - started
        return self._end(ending)

    def result(self) -> Run:
        """Of a flight that is `over`."""
        flight = self._flight
        return Run(flight.scenario, self._summarise(self._ending), self._recorder.log, flight.inputs.attachments)

    def _begin(self) -> Loop:
        autopilot = self._flight.autopilot
        if team := self._processes:
            team.admit(self._briefing)
        else:
            team = self._inline = InlineTeam(self._briefing, autopilot)
        return Loop(self._plant, team, self._channel, self._recorder, self._briefing, autopilot)

    def _end(self, ending: Ended | None) -> None:
        try:
            self._recorder.flush(self._plant.history())
        except Ended as ended:
            ending = ending or ended
        self.over, self._ending = True, ending

    def _summarise(self, ending: Ended | None) -> Summary:
        flight, scenario, plant, channel = self._flight, self._flight.scenario, self._plant, self._channel
        least, most = map(float, plant.tension_range) if plant.tension_range else (None, None)
        broken = [fault for fault in scenario.breaks if plant.tension_range and steps(fault.time) < plant.step]
        notes = [*flight.route.notes, *(self._processes.notes if self._processes else ())]
        return Summary(
            status=ending.status if ending else "completed",
            reason=ending.reason if ending else "",
            scenario=scenario.name,
            law=self._briefing.law,
            controller=self._briefing.own_controller or OUR_CONTROLLER,
            estimator=self._briefing.own_estimator or OUR_ESTIMATOR,
            period=scenario.period,
            seed=scenario.seed,
            plant=scenario.plant,
            gain=flight.gain,
            theta=list(astuple(flight.theta)) if flight.theta else None,
            **error_figures(self._recorder.log, self._briefing.plan.rig),
            min_tension=least,
            max_tension=most,
            min_clearance=plant.lookout.min_clearance if plant.lookout else None,
            packets_sent=channel.sent,
            deliveries=channel.deliveries,
            packets_lost=channel.lost,
            simulated_seconds=plant.step / RATE,
            loop_seconds=self._loop_seconds,
            notes=[*notes, *(f"Cable {fault.cable} broke at {fault.time:g} s." for fault in broken)],
            versions=dict(versions()),
            learnt=self._learnt(),
        )

    def _learnt(self) -> list[dict[str, list[float]]] | None:
        reports = [reply.packet.values for reply in self._last_words if reply.packet]
        if not issubclass(self._flight.autopilot.law, SikmA) or not reports:
            return None
        scenario, log = self._flight.scenario, last_of_the_carry(self._recorder.log, self._flight.route.carry[1])
        equipment = true_rig(scenario)[0]
        members = equipment.members
        if scenario.plant == "physics" and scenario.cables.model == "elastic":
            members = lengthened(members, log.tension.mean(axis=0) / scenario.cables.stiffness)
        return beside_the_truth(reports, CableRig(members, equipment.platform), self._plant.position_biases(), log)


def require_agents(agents: str) -> None:
    if agents not in get_args(Agents):
        raise InputError(f'agents: must be "processes" or "inline", not {agents!r}.')


def _tidy_up(started: ExitStack) -> None:
    """The flight is not saved yet, so a failure here must not take it along."""
    try:
        started.close()
    except Exception as error:
        logging.getLogger("flycrane").warning("Could not tidy up after the flight: %s.", describe(error))


def _build_plant(flight: Flight, client: int | None = None) -> Plant:
    """On the kinematic plant, robots are ticked only as often as their law or controller needs."""
    law, controller, _ = flight.autopilot.classes
    rate = flight.scenario.control.rate
    span = RATE // rate if has_local_feedback(law) else decision_steps(controller, rate) if controller else BLOCK
    return build_plant(flight.scenario, flight.route.reference, span, flight.inputs.hall, client)


def _build_recorder(flight: Flight, plant: Plant, plan: Plan) -> Recorder:
    scenario = flight.scenario
    physical = scenario.plant == "physics"
    layout = LogLayout(
        steps=flight.route.steps,
        every=RATE // scenario.log_rate,
        cables=plan.rig.cables if physical else 0,
        rotors=max(map(len, plant.rotor_speeds), default=0),
        sensed=physical,
    )
    return Recorder(plan, layout, flight.gain or 0.0, scenario.divergence)


_warmed: set[tuple[object, ...]] = set()


def warm_up(flight: Flight) -> None:
    """Fly a few steps on the side, so that kernels are compiled once, here, and not in each agent or the timed loop."""
    scenario = flight.scenario
    law = Lee if issubclass(flight.autopilot.law, Lee) else SikmD
    kind = scenario.plant, scenario.rig, scenario.cables.model, law.name, bool(scenario.obstacles)
    if INTERPRETED or kind in _warmed:
        return
    plant = _build_plant(flight)
    briefing = flight.briefing(plant.rotor_speeds)
    estimator = briefing.estimator.model_copy(update={"backend": "compiled"})
    team = InlineTeam(briefing.model_copy(update={"gain": 1.0, "estimator": estimator}), Autopilot(law))
    with suppress(Ended):
        team.tick_robots(0, 1, plant.sense_robots(), [()] * len(scenario.robots))
        plant.advance(1, team.replies())
    plant.history()
    plant.close()
    _warmed.add(kind)
