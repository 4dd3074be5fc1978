"""What a fusion leaves behind: its estimates, its summary and a figure."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from ...sim.record.files import claim, unwritable, write_atomically
from ..exports import numbers_as_text
from ..report import style
from .filtering import Fusion, Noise, Score

FORMAT_VERSION = 1
_HEADER = "t (s),x (m),y (m),z (m),qx,qy,qz,qw,vx (m/s),vy (m/s),vz (m/s)"
_MOST_DRAWN = 20_000  # points in a line


def summarise(fusion: Fusion, noise: Noise) -> dict[str, Any]:
    score = fusion.score
    return {
        "format_version": FORMAT_VERSION,
        "start": fusion.recording.start,
        "seconds": float(fusion.recording.imu_times[-1]),
        "imu_samples": len(fusion.recording.imu),
        "poses_used": int(fusion.shown.sum()) - fusion.rejected,
        "poses_rejected": fusion.rejected,
        "poses_withheld": int((~fusion.shown).sum()),
        **(asdict(score) if score else dict.fromkeys(field.name for field in fields(Score))),
        "gyro_bias": fusion.biases[:3].tolist(),
        "accel_bias": fusion.biases[3:].tolist(),
        "noise": asdict(noise),
        "notes": list(fusion.notes),
    }


def write_fusion(fusion: Fusion, summary: dict[str, Any], folder: Path) -> None:
    """Into a new or empty folder."""
    claim(folder, "estimates.csv", numbers_as_text(_HEADER, np.column_stack([fusion.t, fusion.estimates]), ","))
    try:
        write_atomically(folder / "summary.json", json.dumps(summary, indent=2).encode())
        with style.styled():
            style.save(_plate(fusion), folder)
    except OSError as error:
        raise unwritable(folder, error) from None


def _plate(fusion: Fusion) -> style.Plate:
    figure, panels = style.canvas(4, height=1.35, sharex=True)
    position, velocity, *error_panels = panels
    t, estimates = _drawn(fusion.t), _drawn(fusion.estimates)
    for i, (axis, colour) in enumerate(zip("xyz", style.PALETTE, strict=False)):
        position.plot(t, estimates[:, i], color=colour, label=axis)
        velocity.plot(t, estimates[:, 7 + i], color=colour)

    thinned = not fusion.shown.all()
    scored = _drawn(np.flatnonzero(~fusion.shown if thinned else fusion.shown))
    lines = [(fusion.held, "#bbbbbb", "holding the last pose")] * thinned
    lines += [(fusion.at_poses, style.VERMILION, f"UKF, against the {'withheld' if thinned else 'given'} poses")]
    for poses, colour, label in lines:
        for axes, error in zip(error_panels, fusion.errors(poses), strict=True):
            axes.plot(fusion.recording.pose_times[scored], 1e3 * error[scored], color=colour, label=label, lw=0.6)
    for axes in error_panels:
        axes.set_yscale("symlog", linthresh=1)
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter("{x:g}")
    labels = "position (m)", "velocity (m/s)", "position error (mm)", "attitude error (mrad)"
    for axes, label in zip(panels, labels, strict=True):
        axes.set_ylabel(label)
    panels[-1].set_xlabel("time (s)")
    style.legend(figure, panels)
    return style.Plate("fusion", "The estimates, and their errors at the recorded poses.", figure)


def _drawn(rows: np.ndarray) -> np.ndarray:
    """An odd stride, so that it seldom keeps step with the withheld poses."""
    return rows[:: len(rows) // _MOST_DRAWN | 1]
