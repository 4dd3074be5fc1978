"""Elastic cables: compliant constraints that pull only, solved together each step."""

import numpy as np

from ....agents.compiled import Record, kernel, records
from ....agents.rigs import CableRig
from ....agents.rigs.cable import CABLES
from ....agents.settings import Vehicle
from ....agents.spatial import Vec, add, cross, dot, norm, put, quat, rotate, scale, sub, times, unrotate, vec
from ....agents.units import GRAVITY, STEP, Array, steps
from ...scenario import Scenario
from ..plant import ATTITUDE, PLACE, SPIN, VELOCITY

_TOLERANCE, _MAX_SWEEPS = 1e-9, 500  # N, of the projected Gauss-Seidel iteration


def cable_set(
    scenario: Scenario, rig: CableRig, vehicles: list[Vehicle], centre: list[float], tensions: Array
) -> Record:
    """The record that `pull` takes. `ends` are the robot's and then the platform's, from each centre of mass."""
    cables = records(
        1, holder=CABLES, ends=(CABLES, 2, 3), length=CABLES, breaks_at=CABLES, stiffness=(), damping=(),
        tension=CABLES, direction=(CABLES, 3), lever=(CABLES, 2, 3), twist=(CABLES, 2, 3), demand=CABLES,
        softness=CABLES, coupling=(CABLES, CABLES),
    )  # fmt: skip
    cables["holder"], cables["length"], cables["tension"] = rig.holders, rig.lengths, tensions
    cables["ends"][0, :, 0] = [vehicles[robot].attachment for robot in rig.holders]
    cables["ends"][0, :, 1] = rig.anchors - centre
    cables["stiffness"], cables["damping"] = scenario.cables.stiffness, scenario.cables.damping
    cables["breaks_at"] = [
        min((steps(fault.time) for fault in scenario.breaks if fault.cable == j + 1), default=np.inf)
        for j in range(CABLES)
    ]
    return cables


@kernel
def pull(c: Record, bodies: Record, states: Array, step: int, wrenches: Array) -> None:
    """Add the cables' forces to `wrenches`, which holds every other force but gravity.

    Each tension is a spring and a damper evaluated at the end of the step, which keeps a stiff cable stable:
    T = k·(stretch + dt·rate⁺) + c·rate⁺ ≥ 0, where rate⁺ depends on all six tensions.
    """
    _measure(c, bodies, states, step, wrenches)
    _couple(c, bodies)
    for _ in range(_MAX_SWEEPS):
        change = 0.0
        for j in range(CABLES):
            residual = c.demand[j]
            for k in range(CABLES):
                residual -= c.coupling[j, k] * c.tension[k]
            tension = max(0.0, c.tension[j] + residual * c.softness[j])
            change = max(change, abs(tension - c.tension[j]))
            c.tension[j] = tension
        if change < _TOLERANCE:
            break
    for j in range(CABLES):
        for end in range(2):
            wrench = wrenches[len(states) - 1 if end else int(c.holder[j])]
            force = scale(c.tension[j] if end else -c.tension[j], vec(c.direction[j], 0))
            put(wrench[0], 0, add(vec(wrench[0], 0), force))
            put(wrench[1], 0, add(vec(wrench[1], 0), cross(vec(c.lever[j, end], 0), force)))


@kernel
def _measure(c: Record, bodies: Record, states: Array, step: int, wrenches: Array) -> None:
    """Each cable's direction, and the rate at which it would outgrow its length if no cable pulled."""
    load = len(states) - 1
    for j in range(CABLES):
        robot = int(c.holder[j])
        top, top_lever, top_velocity = _end(bodies[robot], states[robot], wrenches[robot], vec(c.ends[j, 0], 0))
        foot, foot_lever, foot_velocity = _end(bodies[load], states[load], wrenches[load], vec(c.ends[j, 1], 0))
        length = max(norm(sub(top, foot)), 1e-9)
        direction = scale(1 / length, sub(top, foot))
        put(c.direction[j], 0, direction)
        put(c.lever[j, 0], 0, top_lever)
        put(c.lever[j, 1], 0, foot_lever)
        put(c.twist[j, 0], 0, unrotate(quat(states[robot], ATTITUDE), cross(top_lever, direction)))
        put(c.twist[j, 1], 0, unrotate(quat(states[load], ATTITUDE), cross(foot_lever, direction)))
        stretch = length - c.length[j]
        resistance = c.stiffness * STEP + (c.damping if stretch > 0 else 0.0)  # a slack cable damps nothing
        c.demand[j] = c.stiffness * stretch / resistance + dot(direction, sub(top_velocity, foot_velocity))
        c.softness[j] = 1 / resistance
        if step >= c.breaks_at[j]:
            c.demand[j], c.tension[j] = -1e9, 0.0


@kernel
def _end(body: Record, state: Array, wrench: Array, point: Vec) -> tuple[Vec, Vec, Vec]:
    """A cable end's place, its lever about the centre of mass, and its velocity after a step with no cables."""
    attitude = quat(state, ATTITUDE)
    lever = rotate(attitude, point)
    acceleration = sub(scale(1 / body.mass, vec(wrench[0], 0)), (0.0, 0.0, GRAVITY))
    turning = rotate(attitude, times(vec(body.inverse_inertia, 0), unrotate(attitude, vec(wrench[1], 0))))
    velocity = add(vec(state, VELOCITY), scale(STEP, acceleration))
    spin = add(vec(state, SPIN), scale(STEP, turning))
    return add(vec(state, PLACE), lever), lever, add(velocity, cross(spin, lever))


@kernel
def _couple(c: Record, bodies: Record) -> None:
    """How much each newton in one cable slows the stretching of another."""
    for j in range(CABLES):
        for k in range(j + 1):
            mobility = _mobility(c, bodies[len(bodies) - 1], j, k, 1)
            if c.holder[j] == c.holder[k]:
                mobility += _mobility(c, bodies[int(c.holder[j])], j, k, 0)
            c.coupling[j, k], c.coupling[k, j] = STEP * mobility, STEP * mobility
        c.coupling[j, j] += c.softness[j]
        c.softness[j] = 1 / c.coupling[j, j]


@kernel
def _mobility(c: Record, body: Record, j: int, k: int, end: int) -> float:
    turning = dot(vec(c.twist[j, end], 0), times(vec(body.inverse_inertia, 0), vec(c.twist[k, end], 0)))
    return dot(vec(c.direction[j], 0), vec(c.direction[k], 0)) / body.mass + turning
