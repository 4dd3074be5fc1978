import numpy as np
import pytest
from flycrane.agents.settings import Imu
from scipy.spatial.transform import Rotation

PERFECT = {f"imu.{name}": 0.0 for name in Imu.model_fields} | {"mocap.position_std": 0.0, "mocap.attitude_std": 0.0}


@pytest.mark.parametrize("rate", [120, 7, 1000])
def test_a_thousand_ticks_hold_every_imu_sample_and_exactly_the_mocap_rate(open_loop, rate):
    samples = open_loop({"mocap.rate": rate}, 1000).samples
    assert np.isfinite(samples[..., :6]).all(axis=-1).sum(axis=1).tolist() == [1000] * 4
    assert np.isfinite(samples[..., 6:]).all(axis=-1).sum(axis=1).tolist() == [rate] * 4


def test_at_a_quarter_turn_of_yaw_a_spin_about_world_x_reads_as_minus_y(open_loop):
    push = {"start": 0.0, "duration": 1.0, "torque": [0.05, 0.0, 0.0]}
    breaks = [{"time": 0.0, "cable": cable} for cable in range(1, 7)]
    flight = open_loop(PERFECT | {"trajectory.attitude": [0, 0, np.pi / 2], "pushes": [push], "breaks": breaks}, 100)
    np.testing.assert_allclose(flight.samples[-1, -1, 3:6], [0, -0.05 / 0.0154 * 0.1, 0], atol=1e-9)


def test_a_still_accelerometer_reads_gravity_in_the_body_frame(open_loop):
    angles = [0.1, -0.15, np.pi / 2]
    samples = open_loop(PERFECT | {"trajectory.attitude": angles}, 100).samples
    np.testing.assert_allclose(
        samples[-1, -1, :3], Rotation.from_euler("xyz", angles).inv().apply([0, 0, 9.81]), atol=1e-3
    )


def test_white_noise_has_the_configured_deviations(open_loop):
    deviations = {"imu.accel_std": 0.2, "imu.gyro_std": 0.03, "mocap.position_std": 0.01, "mocap.attitude_std": 0.05}
    clean, noisy = (
        open_loop(PERFECT | {"mocap.rate": 1000} | noise, 1000).samples.reshape(-1, 13) for noise in ({}, deviations)
    )
    turns = (Rotation.from_quat(clean[:, 9:]).inv() * Rotation.from_quat(noisy[:, 9:])).as_rotvec()
    errors = np.hstack([(noisy - clean)[:, :9], turns])
    np.testing.assert_allclose(np.sqrt(np.mean(errors**2, axis=0)), np.repeat(list(deviations.values()), 3), rtol=0.05)
