"""Allows for late poses. The filter runs as far behind as they are, and the IMU brings its estimate up to date.

That loses nothing, since no pose of the time in between has arrived. The IMU's samples wait in a ring, which has a row
for each step of latency and one more.
"""

import numpy as np

from ..compiled import kernel
from ..spatial import put, vec
from ..units import STEP, Array
from .layout import POSITION, SAMPLE_WIDTH, STATE_WIDTH
from .model import Filter, advance


@kernel
def enqueue(f: Filter, ring: Array, sample: Array) -> int:
    """Take in a sample, and return the row that is due: an earlier IMU sample, with this one's pose."""
    newest, due = f.received % len(ring), (f.received + 1) % len(ring)
    f.received += 1
    for i in range(POSITION):
        ring[newest, i] = sample[i]
    for i in range(POSITION, SAMPLE_WIDTH):
        ring[due, i] = sample[i] if f.received >= len(ring) else np.nan  # no IMU sample is as old as the first poses
    return due


@kernel
def catch_up(f: Filter, ring: Array, corrected: bool) -> None:
    """Bring `present` to the newest sample: by one step, or from the filter's own state if a pose has changed that."""
    if corrected:
        for i in range(STATE_WIDTH):
            f.present.state[i] = f.state[i]
        put(f.present.gyro_bias, 0, vec(f.gyro_bias))
        put(f.present.accel_bias, 0, vec(f.accel_bias))
    for ahead in range(1 if corrected else len(ring) - 1, len(ring)):
        advance(f.present, ring[(f.received + ahead) % len(ring)], STEP)
