"""What a flight needs of the files that its scenario names."""

from dataclasses import dataclass
from pathlib import Path

from ..obstacles.hall import Hall, build_hall
from ..scenario import Scenario
from ..scenario.attachments import Attachments, read_attachments
from ..tables.radio_logs import RadioLog, read_radio_log


@dataclass(frozen=True, slots=True)
class Inputs:
    attachments: Attachments  # to keep with the run
    radio_log: RadioLog | None
    hall: Hall | None


def read_inputs(scenario: Scenario) -> Inputs:
    radio_log = radio_log_of(scenario)
    return Inputs(read_attachments(scenario), radio_log, build_hall(scenario.obstacles))


def radio_log_of(scenario: Scenario) -> RadioLog | None:
    radio = scenario.radio
    return None if radio.trace is None else read_radio_log(Path(radio.trace), radio.latency)


def radio_notes(scenario: Scenario, log: RadioLog | None, duration: float) -> list[str]:
    if log is None:
        return []
    notes = list(log.notes)
    if unused := [f"radio.{key}" for key in ("jitter", "loss", "burst_length") if getattr(scenario.radio, key)]:
        notes.append(f"radio.trace takes the place of {' and '.join(unused)}.")
    if log.duration < duration:
        notes.append(f"radio.trace lasts {log.duration:.4g} s and the flight {duration:.4g} s, so it is repeated.")
    return notes
