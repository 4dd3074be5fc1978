"""The little of a flight's log that its figures need."""

import io
import math
import zipfile
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from ...agents.errors import InputError
from ...agents.units import Array
from ...sim.record.run import Run

_MOST_ROWS = 3001


@dataclass(frozen=True, slots=True)
class Trace:
    law: str
    period: float  # s
    t: Array
    q: Array
    q_ref: Array
    gain: Array
    tension: Array  # (rows, cables) N
    rotors: Array  # (rows, 2) %, the slowest and the fastest rotor, from 0 at its lower limit to 100 at its upper
    estimator_error: Array  # (rows,) m, the root mean square over bodies of the position's

    def to_bytes(self) -> bytes:
        archive = io.BytesIO()
        np.savez(archive, **{field.name: getattr(self, field.name) for field in fields(self)})
        return archive.getvalue()

    @classmethod
    def load(cls, path: Path) -> "Trace":
        try:
            with np.load(path, allow_pickle=False) as stored:
                arrays: dict[str, Array] = {field.name: stored[field.name] for field in fields(cls)[2:]}
                return cls(law=str(stored["law"]), period=float(stored["period"]), **arrays)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            mend = f"Delete {path.with_suffix('.json').name} beside it, and that flight is flown again."
            raise InputError(f"{path}: damaged ({error}). {mend}") from None


def trace_of(run: Run) -> Trace:
    log, vehicles = run.log, run.scenario.vehicles()
    rows = slice(None, None, math.ceil(len(log.t) / _MOST_ROWS))
    low, high = np.array([[vehicle.min_speed, vehicle.max_speed] for vehicle in vehicles]).T[..., None]
    used = 100 * (log.rotor_speeds[rows] - low) / (high - low)
    extremes = np.fmin, np.fmax  # these pass over the NaN of a robot that has fewer rotors
    rotors = np.stack([each.reduce(used, axis=(1, 2)) for each in extremes], axis=1) if used.size else used[:, 0]
    miss = np.sqrt(np.mean(np.sum((log.estimates[rows, :, :3] - log.bodies[rows, :, :3]) ** 2, axis=-1), axis=-1))
    kept = {name: getattr(log, name)[rows].copy() for name in ("t", "q", "q_ref", "gain", "tension")}
    return Trace(run.summary.law, run.summary.period, **kept, rotors=rotors, estimator_error=miss)
