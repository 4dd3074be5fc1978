"""The compiled error-state UKF."""

import math

import numpy as np

from ..compiled import Record, kernel, records
from ..settings import Estimator, Imu, PoseNoise
from ..spatial import put
from ..units import STEP, Array
from . import model
from .layout import ESTIMATE_WIDTH, STATE_WIDTH
from .model import OBSERVED, STATES, absorb, admit, advance, has_pose, observe, process_noise, propagate, restart

# Van der Merwe's sigma points with α = 1, β = 2, κ = 0: the centre has weight 0 in the mean and 2 in the covariance.
# They sit in 32 SIMD lanes, as 15 plus, the centre, 15 minus and the centre again, so each centre lane weighs 1.
_HALF, _LANES = STATES + 1, 2 * (STATES + 1)
_SPREAD, _WEIGHT = math.sqrt(STATES), 1 / (2 * STATES)
_MEAN_WEIGHTS = np.array(([_WEIGHT] * STATES + [0.0]) * 2)
_ROOT_WEIGHTS = np.sqrt(([_WEIGHT] * STATES + [1.0]) * 2)

# Perfect sensors would make the covariance singular, and the model's own discretisation would then trip the gate.
_LEAST_ACCEL_STD, _LEAST_GYRO_STD, _LEAST_POSE_STD, _LEAST_BIAS_STD = 1e-2, 1e-3, 1e-4, 1e-5
_START_SPEED_STD = 1.0  # m/s


class Ukf:
    """Predicts on every IMU sample, and corrects on every pose that passes the gate."""

    def __init__(self, settings: Estimator, imu: Imu, noise: PoseNoise) -> None:
        self._filter = f = records(
            1, covariance=(_HALF, _HALF), root=(_HALF, _HALF), points=(STATES, _LANES), gains=(6, _HALF),
            innovation=(6, 6), error=_HALF, state=STATE_WIDTH, gyro_bias=3, accel_bias=3, white=STATES, walk=STATES,
            prior=STATES, pose_noise=6, gate=(), patience=(), strikes=(), rejected=(), started=(),
        )  # fmt: skip
        position, attitude = max(noise.position_std, _LEAST_POSE_STD), max(noise.attitude_std, _LEAST_POSE_STD)
        biases = max(imu.gyro_bias_std, _LEAST_BIAS_STD), max(imu.accel_bias_std, _LEAST_BIAS_STD)
        f["white"] = _variances(max(imu.gyro_std, _LEAST_GYRO_STD), 0, 0, max(imu.accel_std, _LEAST_ACCEL_STD), 0)
        f["walk"] = _variances(0, imu.gyro_bias_walk, imu.accel_bias_walk, 0, 0)
        f["prior"] = _variances(attitude, *biases, _START_SPEED_STD, position)
        f["pose_noise"] = _variances(position, attitude)
        f["gate"], f["patience"] = settings.gate, settings.patience
        self.state: Array = f["state"][0]  # a live view, laid out as `layout` says

    @property
    def covariance(self) -> Array:
        """Of the error state, in the order that `model` gives."""
        return self._filter["covariance"][0, : model.STATES, : model.STATES].copy()

    @property
    def biases(self) -> Array:
        """The gyroscope's, then the accelerometer's."""
        return np.concatenate([self._filter["gyro_bias"][0], self._filter["accel_bias"][0]])

    @property
    def rejected(self) -> int:
        """How many poses the gate has turned away."""
        return int(self._filter["rejected"][0])

    def update(self, samples: Array, intervals: Array | None = None) -> Array:
        """Take in `samples`, which are one step apart unless `intervals` says otherwise. Returns an estimate for each.

        Rows before the first pose are NaN.
        """
        estimates = np.empty((len(samples), ESTIMATE_WIDTH))
        _run(self._filter, samples, _NO_INTERVALS if intervals is None else intervals, estimates)
        return estimates


_NO_INTERVALS = np.empty(0)


def _variances(*deviations: float) -> Array:
    return np.repeat(np.square(deviations), 3)


@kernel
def _run(filters: Record, samples: Array, intervals: Array, estimates: Array) -> None:
    f = filters[0]
    for n in range(len(samples)):
        sample = samples[n]
        if f.started:
            _predict(f, sample, intervals[n] if len(intervals) else STEP)
            if has_pose(sample):
                _correct(f, sample)
            absorb(f)
        elif has_pose(sample):
            restart(f, sample)
        for i in range(ESTIMATE_WIDTH):
            estimates[n, i] = f.state[i] if f.started else np.nan


@kernel
def _predict(f: Record, sample: Array, dt: float) -> None:
    motion = advance(f, sample, dt)
    _draw_points(f)
    x = f.points
    for n in range(_LANES):
        error = (
            (x[0, n], x[1, n], x[2, n]),
            (x[3, n], x[4, n], x[5, n]),
            (x[6, n], x[7, n], x[8, n]),
            (x[9, n], x[10, n], x[11, n]),
            (x[12, n], x[13, n], x[14, n]),
        )
        turn, _, _, velocity, place = propagate(error, motion)
        x[0, n], x[1, n], x[2, n] = turn
        x[9, n], x[10, n], x[11, n] = velocity
        x[12, n], x[13, n], x[14, n] = place
    _gather_points(f)
    for i in range(STATES):
        f.covariance[i, i] += process_noise(f, i, dt)


@kernel
def _draw_points(f: Record) -> None:
    """Sigma points about zero, from the rows of the covariance's upper Cholesky factor."""
    root = f.root
    for i in range(STATES):
        for j in range(_HALF):
            root[i, j] = f.covariance[i, j]
    for k in range(STATES):
        inverse = 1 / max(root[k, k], 1e-30)
        for i in range(k + 1, STATES):
            factor = root[k, i] * inverse
            for j in range(_HALF):
                root[i, j] -= factor * root[k, j]
        factor = _SPREAD * math.sqrt(inverse)
        for i in range(STATES):
            value = factor * root[k, i] if i >= k else 0.0
            f.points[i, k], f.points[i, _HALF + k] = value, -value
    for i in range(STATES):
        f.points[i, STATES], f.points[i, _HALF + STATES] = 0.0, 0.0


@kernel
def _gather_points(f: Record) -> None:
    """The sigma points' mean and covariance."""
    x = f.points
    for i in range(STATES):
        mean = 0.0
        for n in range(_LANES):
            mean += _MEAN_WEIGHTS[n] * x[i, n]
        f.error[i] = mean
        for n in range(_LANES):
            x[i, n] = (x[i, n] - mean) * _ROOT_WEIGHTS[n]
    for i in range(STATES):
        for j in range(i + 1):
            total = 0.0
            for n in range(_LANES):
                total += x[i, n] * x[j, n]
            f.covariance[i, j], f.covariance[j, i] = total, total


@kernel
def _correct(f: Record, sample: Array) -> None:
    """A pose is linear in the error state, so the unscented update is exactly Kalman's.

    With S = LLᵀ, `gains` becomes L⁻¹·[H·P | innovation], from which the gate, the mean and the covariance all follow.
    """
    gains, s = f.gains, f.innovation
    put(gains[:, STATES], 0, observe(f, sample))
    for a in range(6):
        gains[a, STATES] -= f.error[OBSERVED[a]]
        for j in range(STATES):
            gains[a, j] = f.covariance[OBSERVED[a], j]
        for b in range(6):
            s[a, b] = f.covariance[OBSERVED[a], OBSERVED[b]]
        s[a, a] += f.pose_noise[a]
    distance = 0.0
    for a in range(6):
        for b in range(a + 1, 6):
            factor = s[a, b] / s[a, a]
            for j in range(6):
                s[b, j] -= factor * s[a, j]
            for j in range(_HALF):
                gains[b, j] -= factor * gains[a, j]
        factor = 1 / math.sqrt(s[a, a])
        for j in range(_HALF):
            gains[a, j] *= factor
        distance += gains[a, STATES] ** 2
    if admit(f, sample, distance):
        for a in range(6):
            for i in range(STATES):
                f.error[i] += gains[a, i] * gains[a, STATES]
                for j in range(STATES):
                    f.covariance[i, j] -= gains[a, i] * gains[a, j]
