"""Reads an IMU and pose log: one table, or EuRoC's pair."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...agents.errors import InputError, suggestion
from ...agents.spatial import quaternions
from ...agents.units import GRAVITY, Array
from ...sim.tables import Table, poses, read_table, units
from ...sim.tables.headings import ACCELERATION, ATTITUDE, POSITION, QUATERNION, RATE
from .plausibility import require_gyro_matches

_ORDER_OPTION = "--quaternion-order "
_EUROC_POSES = ("state_groundtruth_estimate0", "mocap0", "vicon0")  # the first two are in the IMU's frame
_GRAVITY_BAND = 1.6  # the usual specific force is within this factor of gravity
_LONGEST_GAP = 10.0  # s between IMU samples


@dataclass(frozen=True, slots=True)
class Stated:
    """What the user says of a log. Each holds only where the header is silent."""

    accel_unit: str | None = None
    gyro_unit: str | None = None
    time_unit: str | None = None
    length_unit: str | None = None
    quaternion_order: str | None = None

    def __post_init__(self) -> None:
        for name, known in (
            ("accel_unit", units.ACCELERATION),
            ("gyro_unit", units.RATE),
            ("time_unit", units.TIME),
            ("length_unit", units.LENGTH),
            ("quaternion_order", ("xyzw", "wxyz")),
        ):
            if (given := getattr(self, name)) is not None and given not in known:
                raise InputError(f"--{name.replace('_', '-')}: '{given}' is unknown. {suggestion(given, known)}")


@dataclass(frozen=True, slots=True)
class Recording:
    start: float  # s, the log's own stamp of t = 0
    imu_times: Array  # (n,) s
    imu: Array  # (n, 6) specific force in m/s² and rate in rad/s, in the body frame
    pose_times: Array  # (m,) s, rising, and within the IMU's
    poses: Array  # (m, 7) position in m and quaternion xyzw, in a world whose z is up
    notes: tuple[str, ...]


def read_recording(log: Path, pose_file: Path | None = None, stated: Stated | None = None) -> Recording:
    """`log` is a table with the IMU, and the poses too unless `pose_file` has them; or a EuRoC folder."""
    stated = stated or Stated()
    if log.is_dir():
        log, pose_file = _euroc_pair(log, pose_file)
    imu_table = _named(read_table(log), stated, has_imu=True)
    pose_table = _named(read_table(pose_file), stated, has_imu=False) if pose_file else imu_table
    imu_times, imu = _imu(imu_table, stated)
    pose_times, pose_rows = _poses(pose_table, stated)
    within = (imu_times[0] <= pose_times) & (pose_times <= imu_times[-1])
    if within.sum() < 2:
        raise pose_table.error(
            f"fewer than two poses fall within the IMU's times, {imu_times[0]:.15g} to {imu_times[-1]:.15g} s. "
            "Give both on the same clock."
        )
    notes = [*imu_table.notes, *pose_table.notes]
    if pose_file:
        notes += [*_ignored(imu_table, *ACCELERATION, *RATE), *_ignored(pose_table, *POSITION, *_attitude(pose_table))]
    else:
        notes += _ignored(imu_table, *ACCELERATION, *RATE, *POSITION, *_attitude(imu_table))
    if not within.all():
        notes.append(f"Poses ignored because the IMU was not recording: {(~within).sum():,}.")
    start = float(imu_times[0])
    imu_times, pose_times, pose_rows = imu_times - start, pose_times[within] - start, pose_rows[within]
    if not (stated.gyro_unit or imu_table.heading("gx").unit):
        require_gyro_matches(imu_table, imu_times, imu[:, 3:], pose_times, pose_rows[:, 3:])
    return Recording(start, imu_times, imu, pose_times, pose_rows, tuple(dict.fromkeys(notes)))


def _euroc_pair(folder: Path, pose_file: Path | None) -> tuple[Path, Path]:
    folder = folder / "mav0" if (folder / "mav0").is_dir() else folder
    imu, candidates = folder / "imu0/data.csv", [folder / name / "data.csv" for name in _EUROC_POSES]
    pose_file = pose_file or next(filter(Path.is_file, candidates), None)
    if not (imu.is_file() and pose_file):
        raise InputError(
            f"{folder}: a folder needs imu0/data.csv, and a data.csv in one of {', '.join(_EUROC_POSES)}, as EuRoC's "
            "mav0 has. Otherwise give the files: LOG --poses FILE."
        )
    return imu, pose_file


def _named(table: Table, stated: Stated, has_imu: bool) -> Table:
    if table.headings:
        return poses.name_quaternion(table, stated.quaternion_order, _ORDER_OPTION)
    if not has_imu and table.width in poses.WIDTHS:
        return poses.name_pose_log(table, stated.quaternion_order, _ORDER_OPTION)
    header = ",".join(("t", *(*ACCELERATION, *RATE) * has_imu, *POSITION, *QUATERNION))
    raise table.error(f"there is no header, so what the columns hold is unclear. Add one with names like {header}.")


def _attitude(table: Table) -> tuple[str, ...]:
    has_angles = set(ATTITUDE) <= set(table.names) and not set(QUATERNION) & set(table.names)
    return ATTITUDE if has_angles else QUATERNION


def _ignored(table: Table, *used: str) -> list[str]:
    others = [heading.text for heading in table.headings if heading.name not in ("t", "skip", *used)]
    return [f"Columns ignored: {', '.join(others)}."] if others else []


def _require(table: Table, names: tuple[str, ...], mend: str) -> None:
    if missing := [name for name in names if name not in table.names]:
        unknown = ", ".join(f"'{heading.text}'" for heading in table.headings if not heading.familiar)
        raise table.error(
            f"no column for {', '.join(missing)}. {mend}" + f" Not recognised: {unknown}." * bool(unknown)
        )


def _block(table: Table, names: tuple[str, ...], quantity: dict[str, float], unit: str | None) -> Array:
    return np.column_stack([table.column(name, quantity, unit, gaps=True) for name in names])


def _present(table: Table, stated: Stated, values: Array, what: str) -> tuple[Array, Array]:
    """The times and values of the rows that have a sample. Of samples with the same stamp, the first is kept."""
    empty = np.isnan(values)
    if len(partial := np.flatnonzero(empty.any(axis=1) & ~empty.all(axis=1))):
        raise table.error(f"part of the {what} is empty or NaN. Give all of it, or none.", partial[0])
    t, values = table.stamps(stated.time_unit)[~empty[:, 0]], values[~empty[:, 0]]
    fresh = np.diff(t, prepend=-np.inf) > 0
    if fresh.sum() < 2:
        raise table.error(f"fewer than two {what}s at different times. Give a longer log.")
    if not fresh.all():
        table.notes.append(f"Ignored for repeating a time stamp: {(~fresh).sum():,} of the {what}s.")
    return t[fresh], values[fresh]


def _imu(table: Table, stated: Stated) -> tuple[Array, Array]:
    _require(table, ("t", *ACCELERATION, *RATE), "Name the time, the accelerometer and the gyroscope so in the header.")
    force = _block(table, ACCELERATION, units.ACCELERATION, stated.accel_unit)
    t, imu = _present(
        table, stated, np.hstack([force, _block(table, RATE, units.RATE, stated.gyro_unit)]), "IMU sample"
    )
    if (steps := np.diff(t)).max() > _LONGEST_GAP or np.median(steps) > 0.5:
        raise table.error(
            f"IMU samples are up to {steps.max():.4g} s apart, which is too far to integrate. If the times are not "
            "seconds, give --time-unit; otherwise split the log at the gap."
        )
    imu[:, :3] *= _force_factor(table, stated, float(np.median(np.linalg.norm(imu[:, :3], axis=1))))
    return t, imu


def _force_factor(table: Table, stated: Stated, usual: float) -> float:
    """An accelerometer mostly feels gravity, so its usual reading gives its unit away."""

    def near(value: float) -> bool:
        return value / _GRAVITY_BAND < usual < value * _GRAVITY_BAND

    if near(GRAVITY):
        return 1.0
    if near(1.0) and not (stated.accel_unit or any(table.heading(name).unit for name in ACCELERATION)):
        table.notes.append(f"The accelerometer usually reads {usual:.2f}, so its unit is taken to be g.")
        return GRAVITY
    raise table.error(
        f"the accelerometer usually reads {usual:.3g} m/s², but it should feel gravity, {GRAVITY} m/s². State its true "
        f"unit in the header or with --accel-unit ({units.choices(units.ACCELERATION)}), and leave gravity in."
    )


def _poses(table: Table, stated: Stated) -> tuple[Array, Array]:
    attitude = _attitude(table)
    _require(table, ("t", *POSITION, *attitude), "Name the pose so in the header, or give its file with --poses.")
    if attitude == QUATERNION:
        turns = poses.read_quaternions(table, gaps=True)
    else:
        angles = _block(table, ATTITUDE, units.ANGLE, None)
        if (np.abs(angles) > 2.01 * np.pi).any() and not all(table.heading(name).unit for name in ATTITUDE):
            raise table.error("the angles are implausible in radians. State their unit in the header: 'yaw [deg]'.")
        turns = quaternions(angles)
    return _present(
        table, stated, np.hstack([_block(table, POSITION, units.LENGTH, stated.length_unit), turns]), "pose"
    )
