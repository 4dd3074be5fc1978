"""What a run publishes on each ROS 2 topic."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ...agents.rigs import CableRig
from ...agents.units import Array
from ...sim.record.run import Run
from . import messages

_TAUT, _SLACK = (0.34, 0.71, 0.91), (0.84, 0.37, 0.0)  # blue and vermilion, which show on dark and on light
_CABLE_WIDTH = 0.008  # of the longest cable's length
_MOST_PATH_POSES = 2000
_MOST_PATHS = 60  # with the last, this keeps a long flight's file from growing as its square


class Publication(NamedTuple):
    nanoseconds: int  # since the start of the flight
    topic: str
    message: messages.Message


def publications(run: Run) -> Iterator[Publication]:
    """In the order of time. A topic that the rig or the plant has nothing for is left out."""
    rig, log = run.scenario.build_rig(), run.log
    times = np.rint(1e9 * log.t).astype(np.int64).tolist()
    reference = rig.to_body(log.q_ref[:, rig.pose])
    topics = [_poses(times, log.bodies[..., :7], reference), _paths(times, reference)]
    if isinstance(rig, CableRig):
        topics.append(_cables(times, run, rig))
    if log.tension.size:
        topics.append(_tensions(times, log.tension))
    return heapq.merge(*topics, key=lambda publication: publication.nanoseconds)


def _poses(times: list[int], bodies: Array, reference: Array) -> Iterator[Publication]:
    names = [*(f"robot{number}" for number in range(1, bodies.shape[1])), "load", "reference"]
    for time, row in zip(times, np.concatenate([bodies, reference[:, None]], axis=1), strict=True):
        header, poses = messages.header(time), dict(zip(names, row.tolist(), strict=True))
        yield Publication(time, "/tf", messages.transforms(header, poses))
        for name, pose in poses.items():
            yield Publication(time, f"/{name}/pose", messages.stamped_pose(header, pose))


def _paths(times: list[int], reference: Array) -> Iterator[Publication]:
    """The whole path, again and again: RViz shows only what is published after it has subscribed."""
    rows = np.linspace(0, len(times) - 1, min(len(times), _MOST_PATH_POSES)).round().astype(int)
    poses = [messages.stamped_pose(messages.header(times[row]), reference[row].tolist()) for row in rows]
    seconds = math.ceil(max(1, times[-1] / 1e9 / _MOST_PATHS))
    for time in range(0, times[-1] + 1, seconds * 10**9):
        yield Publication(time, "/reference/path", messages.path(messages.header(time), poses))


def _cables(times: list[int], run: Run, rig: CableRig) -> Iterator[Publication]:
    log, load = run.log, run.log.bodies[:, -1]
    anchors = load[:, None, :3] + rig.anchors @ Rotation.from_quat(load[:, 3:7]).as_matrix().swapaxes(1, 2)
    whole, slack = np.ones((len(times), rig.cables), bool), np.zeros((len(times), rig.cables), bool)
    if log.tension.size:  # on the kinematic plant, no cable breaks or goes slack
        slack = log.tension <= 0
        for fault in run.scenario.breaks:
            whole[log.t >= fault.time, fault.cable - 1] = False
    width = _CABLE_WIDTH * float(rig.lengths.max())
    for row, time in enumerate(times):
        lower, upper = anchors[row].tolist(), log.p[row, rig.holders].tolist()
        lines = [(lower[j], upper[j], _SLACK if slack[row, j] else _TAUT) for j in np.flatnonzero(whole[row])]
        yield Publication(time, "/cables", messages.markers(messages.header(time), "cables", lines, width))


def _tensions(times: list[int], tensions: Array) -> Iterator[Publication]:
    names = [f"cable{number}" for number in range(1, tensions.shape[1] + 1)]
    for time, row in zip(times, tensions, strict=True):
        yield Publication(time, "/tensions", messages.efforts(messages.header(time), names, row))
