"""The outer half of Lee's geometric controller, which turns a velocity command into a force."""

import numpy as np

from ..compiled import direct, kernel
from ..estimation.layout import STATE_VELOCITY
from ..records import Record, Records, Vector
from ..references.forces import ACCELERATION, HINGE, POSITION, PULL, REACH, VELOCITY, lookup
from ..settings import Control
from ..spatial import Vec, add, put, scale, sub, vec
from ..units import STEP, Array
from .compliance import tempered
from .easing import Easing, ease, eased, eased_acceleration, eased_jerk, easing
from .guidance import Whereabouts
from .low_level import LowLevel, attachment, displacement, drive, feedforward, feel
from .override import LEVELS

SIGHT_ROWS = 9


class PositionLoop(Record):
    """Integrates u into a set-point for the cables' attachment, and tracks it."""

    low: LowLevel
    easing: Easing
    position_gain: float  # 1/s²
    velocity_gain: float  # 1/s
    setpoint: Vector  # m, world frame
    position: Vector  # m, the attachment's, when last asked for
    trail: Vector  # m, and the next two parts of `Whereabouts` then
    backlog: Vector


class GeometricController:
    def __init__(self, low: LowLevel, control: Control) -> None:
        self._loops = PositionLoop.zeros()
        loop = self._loops[0]
        loop.low = low
        loop.easing = easing(control)
        loop.position_gain = control.position_gain
        loop.velocity_gain = control.velocity_gain
        compliance = loop.low.compliance
        self._whereabouts = Whereabouts(loop.position, loop.trail, loop.backlog, compliance.given, compliance.swing)
        self._command = loop.low.inner.command[: low.inner.frame.rotors]
        vector, table = np.empty(2), np.empty((2, 2))
        self._locate = direct(_locate, self._loops, vector)
        self._advance = direct(_advance, self._loops, 0, vector, table, table, table)
        self._sight = direct(_sight, self._loops, 0, vector, vector, table, table)

    def hand_over(self, level: str, residual: bool) -> Array:
        """Let another controller's command in at this level. Returns where it goes. A velocity comes in as u."""
        if level == "velocity":
            return np.zeros(3)
        override = self._loops[0].low.inner.override
        override.level, override.residual = LEVELS[level], residual
        return override.command[: {"force": 3, "rates": 4, "rotors": len(self._command)}[level]]

    def sight(self, offset: int, state: Array, velocity: Array, forces: Array) -> Array:
        """Rows of pᵢ, and then of the vectors of a `Setpoint`. `velocity` is u."""
        rows = np.empty((SIGHT_ROWS, 3))
        self._sight(self._loops, offset, state, velocity, forces, rows)
        return rows

    def whereabouts(self, state: Array) -> Whereabouts:
        self._locate(self._loops, state)
        return Whereabouts(*(part.copy() for part in self._whereabouts))

    def obedient_position(self, state: Array) -> Array:
        """Where the robot would be, had it not eased, swayed or given way. Local feedback must not fight those."""
        self._locate(self._loops, state)
        robot = self._whereabouts
        return robot.position + robot.backlog - robot.given

    def advance(self, offset: int, state: Array, samples: Array, velocities: Array, forces: Array) -> Array:
        """Rotor speeds (Hz) for the next control period. `velocities` is u for the steps from `offset` in the block.

        `state` is the estimator's, and `forces` this robot's table from the plan. All are C-ordered floats.
        """
        self._advance(self._loops, offset, state, samples, velocities, forces)
        return self._command.copy()


@kernel
def _locate(loops: Records[PositionLoop], state: Array) -> None:
    loop = loops[0]
    put(loop.position, 0, attachment(loop.low, state))
    put(loop.backlog, 0, sub(vec(loop.easing.backlog), vec(loop.low.compliance.sway)))
    if loop.low.started:
        put(loop.trail, 0, _miss(loop, state))


@kernel
def _advance(
    loops: Records[PositionLoop], offset: int, state: Array, samples: Array, velocities: Array, forces: Array
) -> None:
    loop = loops[0]
    if not loop.low.started:
        put(loop.setpoint, 0, attachment(loop.low, state))
    feel(loop.low, offset, state, samples, forces)
    if len(velocities) and offset % loop.low.interval == 0:
        velocity = eased(loop.easing, vec(velocities[0]), lookup(forces, offset + 0.5, VELOCITY))
        lag = sub(add(velocity, vec(loop.low.compliance.sway_velocity)), vec(state, STATE_VELOCITY))
        lag = tempered(loop.low.compliance, lag, lookup(forces, float(offset), HINGE))
        miss = _miss(loop, state)
        feedback = add(scale(loop.position_gain, miss), scale(loop.velocity_gain, lag))
        drive(
            loop.low,
            offset,
            state,
            forces,
            add(eased_acceleration(loop.easing), feedback),
            eased_jerk(loop.easing),
            miss,
        )
    for n in range(len(velocities)):
        velocity = ease(loop.easing, vec(velocities[n]), lookup(forces, offset + n + 0.5, VELOCITY))
        put(loop.setpoint, 0, add(vec(loop.setpoint), scale(STEP, velocity)))


@kernel
def _sight(
    loops: Records[PositionLoop], offset: int, state: Array, velocity: Array, forces: Array, rows: Array
) -> None:
    loop, now = loops[0], float(offset)
    low, planned_velocity = loop.low, lookup(forces, offset + 0.5, VELOCITY)
    beyond_plan = add(eased_acceleration(loop.easing), vec(low.compliance.sway_acceleration))
    put(rows[0], 0, attachment(low, state))
    put(rows[1], 0, add(vec(loop.setpoint), displacement(low)))
    put(
        rows[2],
        0,
        add(eased(loop.easing, vec(velocity), planned_velocity), vec(low.compliance.sway_velocity)),
    )
    put(rows[3], 0, add(lookup(forces, offset + low.lookahead, ACCELERATION), beyond_plan))
    put(rows[4], 0, feedforward(low, offset, forces, beyond_plan))
    for row, column in enumerate((PULL, REACH, POSITION, VELOCITY), 5):
        put(rows[row], 0, lookup(forces, now, column))


@kernel
def _miss(loop: PositionLoop, state: Array) -> Vec:
    return sub(add(vec(loop.setpoint), displacement(loop.low)), attachment(loop.low, state))
