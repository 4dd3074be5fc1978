"""Runs the UKF over a recording, and scores it on the poses that it was not shown."""

import math
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from ...agents.errors import InputError
from ...agents.estimation import POSE, SAMPLE_WIDTH, Ukf, make_ukf
from ...agents.settings import LARGEST, Estimator, Imu, PoseNoise
from ...agents.units import Array
from .plausibility import turn_angles
from .recording import Recording

_MANY_REJECTED = 0.05  # of the poses
_ACCEL_BIAS_STD, _GYRO_BIAS_STD = 0.3, 0.05  # m/s² and rad/s, at the start, for an uncalibrated IMU
_PATIENCE = 0.2  # s of rejected poses, after which the filter starts again from the latest


@dataclass(frozen=True, slots=True)
class Noise:
    """Standard deviations, and the gate. The defaults suit a small multirotor under MoCap, whose IMU shakes."""

    accel_std: float = 0.5  # m/s², of one sample
    gyro_std: float = 0.1  # rad/s, of one sample
    position_std: float = 0.001  # m
    attitude_std: float = 0.003  # rad
    accel_bias_walk: float = 0.02  # m/s² per √s
    gyro_bias_walk: float = 0.001  # rad/s per √s
    gate: float = 1000.0  # squared Mahalanobis distance; real errors have far longer tails than simulated ones

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 < value <= LARGEST:
                raise InputError(f"--{name.replace('_', '-')} {value:g}: must be above 0 and at most {LARGEST:g}.")


@dataclass(frozen=True, slots=True)
class Score:
    """Root mean square errors at the withheld poses."""

    position_rmse: float  # m
    attitude_rmse: float  # rad
    hold_position_rmse: float  # m, of holding the last pose that the filter was shown
    hold_attitude_rmse: float  # rad


@dataclass(frozen=True, slots=True)
class Fusion:
    recording: Recording
    t: Array  # (n,) s, each instant of an IMU sample or a pose, from the first pose on
    estimates: Array  # (n, 10) position, quaternion xyzw and world velocity
    shown: NDArray[np.bool_]  # (poses,) whether the filter was given each pose
    rejected: int  # of those, by its gate
    biases: Array  # (6,) at the end: the gyroscope's in rad/s, then the accelerometer's in m/s²

    @property
    def at_poses(self) -> Array:
        """The estimated pose at the instant of each recorded one."""
        return self.estimates[np.searchsorted(self.t, self.recording.pose_times), :7]

    @property
    def held(self) -> Array:
        """The last pose shown, at the instant of each recorded one."""
        return self.recording.poses[self.shown][np.cumsum(self.shown) - 1]

    def errors(self, poses: Array) -> tuple[Array, Array]:
        """m and rad, from each of `poses` to the recorded one."""
        recorded = self.recording.poses
        return np.linalg.norm(poses[:, :3] - recorded[:, :3], axis=1), turn_angles(poses[:, 3:], recorded[:, 3:])

    @property
    def score(self) -> Score | None:
        """None if no pose was withheld."""
        if self.shown.all():
            return None
        errors = (*self.errors(self.at_poses), *self.errors(self.held))
        return Score(*(float(np.sqrt(np.mean(error[~self.shown] ** 2))) for error in errors))

    @property
    def notes(self) -> tuple[str, ...]:
        if self.rejected <= _MANY_REJECTED * self.shown.sum():
            return self.recording.notes
        doubt = (
            f"The filter rejected {self.rejected / self.shown.sum():.0%} of its poses, so do not trust it. Check the "
            "units, that the IMU and the poses share a body frame and a clock, that z is up, and the noise settings."
        )
        return (*self.recording.notes, doubt)


def fuse(recording: Recording, noise: Noise | None = None, pose_rate: float | None = None) -> Fusion:
    """With `pose_rate` in Hz, the filter is shown poses at that rate only, and the rest are withheld."""
    noise, shown = noise or Noise(), _thinned(recording.pose_times, pose_rate)
    t = np.union1d(recording.imu_times, recording.pose_times)
    t = t[t >= recording.pose_times[0]]
    intervals = np.diff(t, prepend=t[0])
    samples = np.full((len(t), SAMPLE_WIDTH), np.nan)
    samples[:, : POSE.start] = _imu_over_steps(recording, t)
    samples[np.searchsorted(t, recording.pose_times[shown]), POSE] = recording.poses[shown]

    ukf = _tuned_ukf(noise, recording, intervals, recording.pose_times[shown])
    estimates = ukf.update(samples, intervals)
    if len(lost := np.flatnonzero(~np.isfinite(estimates).all(axis=1))):
        raise InputError(f"the filter diverges at t = {t[lost[0]]:.3f} s. Check the log there, and the noise settings.")
    return Fusion(recording, t, estimates, shown, ukf.rejected, ukf.biases)


def _tuned_ukf(noise: Noise, recording: Recording, intervals: Array, pose_times: Array) -> Ukf:
    # A pose between two IMU samples cuts a step in two, and the filter takes each part's noise as independent.
    parts = math.sqrt(max(1.0, np.median(np.diff(recording.imu_times)) * intervals.sum() / (intervals**2).sum()))
    imu = Imu(
        accel_std=min(parts * noise.accel_std, LARGEST),
        gyro_std=min(parts * noise.gyro_std, LARGEST),
        accel_bias_std=_ACCEL_BIAS_STD,
        gyro_bias_std=_GYRO_BIAS_STD,
        accel_bias_walk=noise.accel_bias_walk,
        gyro_bias_walk=noise.gyro_bias_walk,
    )
    patience = int(np.clip(_PATIENCE * len(pose_times) / intervals.sum(), 3, LARGEST))
    pose = PoseNoise(position_std=noise.position_std, attitude_std=noise.attitude_std)
    return make_ukf(Estimator(gate=noise.gate, patience=patience), imu, pose)


def _imu_over_steps(recording: Recording, t: Array) -> Array:
    """The IMU in the middle of the step that ends at each instant. It reads no sample beyond the one under way."""
    middles = t - np.diff(t, prepend=t[0]) / 2
    return np.column_stack([np.interp(middles, recording.imu_times, axis) for axis in recording.imu.T])


def _thinned(times: Array, rate: float | None) -> NDArray[np.bool_]:
    """The first pose of each period. Periods start a little early, so that jitter in the stamps does not matter."""
    if rate is None:
        return np.ones(len(times), bool)
    if not 0 < rate <= LARGEST:
        raise InputError(f"--pose-rate {rate:g}: must be above 0 and at most {LARGEST:g} Hz.")
    step = np.median(np.diff(times))
    shown = np.diff(np.floor((times - times[0] + step / 4) * rate), prepend=-1) > 0
    if shown.all():
        raise InputError(f"--pose-rate {rate:g}: withholds nothing, as poses come at {1 / step:.4g} Hz. Give less.")
    return shown
