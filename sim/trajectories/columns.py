"""From a table's columns to times and coordinates of the rig."""

from difflib import get_close_matches

import numpy as np

from ...agents.errors import suggestion
from ...agents.spatial import euler_angles
from ...agents.units import STEP, Array
from .. import limits
from ..scenario.trajectory import File
from ..tables import Table, poses, units
from ..tables.headings import ACCELERATION, POSITION, QUATERNION, RATE, VELOCITY
from .angles import ATTITUDE, is_angle, require_radians

_ORDER_OPTION = "--set trajectory.quaternion_order="
_CRAZYSWARM = ["duration", *(f"{name}^{power}" for name in (*POSITION, "yaw") for power in range(8))]
_DERIVATIVES = (*VELOCITY, *ACCELERATION, *RATE)
_READINGS = {2: "t,z x,y", 4: "t,x,y,z x,y,z,yaw", 5: "t,x,y,z,yaw", 7: "t,x,y,z,roll,pitch,yaw x,y,z,qx,qy,qz,qw"}


def name_columns(table: Table, file: File) -> Table:
    """By the scenario's `columns`, by the header, or else by the table's width where that leaves no doubt."""
    if file.columns or table.headings:
        table = table.named(file.columns) if file.columns else table.without_words()
        return poses.name_quaternion(table, file.quaternion_order, _ORDER_OPTION)
    if table.width == len(_CRAZYSWARM):
        return table.named(_CRAZYSWARM)
    if table.width in poses.WIDTHS:
        return poses.name_pose_log(table, file.quaternion_order, _ORDER_OPTION)
    if names := _evident_names(table.values):
        table.notes.append(f"With no header, its columns are read as {', '.join(names)}.")
        return table.named(names)
    examples = " or ".join(f"'{header}'" for header in _READINGS.get(table.width, "t,x,y,z,yaw").split())
    raise table.error(
        f"{table.width} columns and no header, so what they hold is unclear. "
        f"Add a header such as {examples}, or set trajectory.columns."
    )


def _evident_names(values: Array) -> list[str] | None:
    width, first = values.shape[1], values[:, 0]
    if width in (3, 6):
        return [*POSITION, *ATTITUDE][:width]
    if not (first[1:] > first[:-1]).all():
        return None
    if width == 4 and first[0] == 0 and values[:, 2].min() <= 0 < values[:, 3].min():
        return ["t", *POSITION]  # as x, y, z, yaw it would touch the ground
    if width == 5:
        return ["t", *POSITION, "yaw"]
    if width == 7 and not np.allclose(np.hypot.reduce(values[:, 3:], axis=1), 1, atol=0.01):
        return ["t", *POSITION, *ATTITUDE]
    return None


def read_times(table: Table) -> Array | None:
    """s, from 0. None if the table has no times."""
    if "t" not in table.names:
        return None
    t = table.stamps()
    t -= t[0]
    if t[-1] > limits.DURATION:
        raise table.error(
            f"it lasts {t[-1]:.6g} s, and the limit is {limits.DURATION:g} s. "
            "If its times are not seconds, state their unit in the header, as in 't [ms]'."
        )
    if t[-1] < STEP:
        raise table.error("time stands still. Give each row a later time than the one before.", len(t) - 1)
    return t


def read_coordinates(table: Table, t: Array | None, known: list[str], unit: str | None) -> tuple[list[str], Array]:
    """Those of the `known` coordinates that the table has, and their values. `unit` is that of unmarked angles."""
    _account_for_others(table, known)
    columns: dict[str, Array] = {}
    for name in known:
        if name in table.names and is_angle(name):
            columns[name] = table.column(name, units.ANGLE, unit)
            if not (unit or table.heading(name).unit):
                require_radians(table, name, columns[name], t)
        elif name in table.names:
            columns[name] = table.column(name, units.LENGTH)
    if set(QUATERNION) & set(table.names):
        if columns.keys() & set(ATTITUDE):
            raise table.error("it has both a quaternion and roll, pitch or yaw. Remove one, or name it 'skip'.")
        columns |= zip(ATTITUDE, np.unwrap(euler_angles(poses.read_quaternions(table)), axis=0).T, strict=True)
    if not columns:
        raise table.error(f"no column is a coordinate. Name one or more of {', '.join(known)}.")
    return list(columns), np.column_stack(list(columns.values()))


def _account_for_others(table: Table, known: list[str]) -> None:
    """A log with a whole pose may carry other columns. Elsewhere, one that is unknown may be a misspelt coordinate."""
    whole = {"t", *POSITION, *QUATERNION} <= set(table.names)
    others = [heading for heading in table.headings if heading.name not in ("t", "skip", *known, *QUATERNION)]
    for heading in others:
        spare = whole and not get_close_matches(heading.name, known, cutoff=0.75)
        if not (spare or heading.name in _DERIVATIVES):
            raise table.error(
                f"column '{heading.text}' is unknown. {suggestion(heading.name, ['time', *known])} "
                "To ignore it, name it 'skip'."
            )
    if others:
        table.notes.append(f"Columns ignored: {', '.join(heading.text for heading in others)}.")
