"""Reads the curve that a scenario lists or names."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...agents.errors import InputError
from ...agents.rigs.load import POSE
from ..scenario import Scenario
from ..scenario.trajectory import File, Waypoints
from ..tables import Table, read_table
from ..tables.headings import QUATERNION
from .columns import name_columns, read_coordinates, read_times
from .curves import Curve
from .polynomials import read_polynomials
from .pose_logs import smooth
from .waypoints import through_waypoints

_SHORTEST_LOG = 12  # rows; fewer are waypoints


def read_curve(scenario: Scenario) -> Curve | None:
    """In SI units and radians, before any offset or scale. None for a trajectory that is generated."""
    trajectory = scenario.trajectory
    if not isinstance(trajectory, Waypoints | File):
        return None
    known = list(dict.fromkeys([*POSE, *scenario.build_rig().names]))
    if isinstance(trajectory, Waypoints):
        table = _listed(trajectory)
        t = read_times(table)
        curve = through_waypoints(table, t, *read_coordinates(table, t, known, "rad"), trajectory)
    else:
        table = name_columns(read_table(Path(trajectory.file)), trajectory)
        curve = _from_file(table, known, trajectory)
    return replace(curve, notes=(*table.notes, *curve.notes))


def _listed(trajectory: Waypoints) -> Table:
    points, columns = trajectory.points, trajectory.columns
    for number, point in enumerate(points, 1):
        if len(point) != len(columns):
            raise InputError(
                f"trajectory.points, point {number}: {len(point)} values, but trajectory.columns names "
                f"{len(columns)}: {', '.join(columns)}. Make them agree."
            )
    numbers = np.arange(len(points)) + 1
    return Table("trajectory.points", [], np.array(points), numbers, [None] * len(columns), [], "point").named(columns)


def _from_file(table: Table, known: list[str], file: File) -> Curve:
    if file.format == "polynomial" or (file.format == "auto" and any("^" in name for name in table.names)):
        return read_polynomials(table, known, file.angle_unit)
    if len(table) < 2:
        raise table.error("only one row of numbers. A trajectory needs two or more.")
    t = read_times(table)
    names, points = read_coordinates(table, t, known, file.angle_unit)
    if t is None:
        if file.format == "poses":
            raise table.error("a pose log needs times. Add a column t, or set trajectory.format to 'waypoints'.")
        return through_waypoints(table, t, names, points, file)
    logged = QUATERNION[0] in table.names or np.median(np.diff(t)) < file.smoothing
    if file.format == "poses" or (file.format == "auto" and logged and len(table) >= _SHORTEST_LOG):
        return smooth(t, names, points, file.smoothing)
    return through_waypoints(table, t, names, points, file)
