import json

import numpy as np
import pytest
from flycrane.agents.errors import InputError
from flycrane.tools.fusion import Stated, fuse, read_recording
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

HEADER = "t,ax,ay,az,gx,gy,gz,x,y,z,qx,qy,qz,qw"
T = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.015, 600))


def flight(t):
    """A banked circle in closed form, in the columns of `HEADER`."""
    position = np.column_stack([np.cos(t), np.sin(t), np.ones_like(t)])
    bank = Rotation.from_euler("x", 0.2)
    attitude = Rotation.from_rotvec(np.outer(0.8 * t, [0, 0, 1])) * bank
    force = attitude.inv().apply(position * [-1, -1, 0] + [0, 0, 9.81])
    rate = np.tile(bank.inv().apply([0, 0, 0.8]), (len(t), 1))
    return np.column_stack([t, force, rate, position, attitude.as_quat()])


def save(path, rows, header=HEADER):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, rows, "%.17g", ",", header=header, comments="")
    return path


def scaled(columns, factor):
    rows = flight(T)
    rows[:, columns] *= factor
    return rows


def test_the_command_scores_itself_and_writes_estimates(cli, tmp_path):
    log = save(tmp_path / "log.csv", flight(T))
    summary = json.loads(cli("fuse", log, "--pose-rate", 10, "--out", "out", "--json").stdout)
    assert summary["poses_used"] == pytest.approx(10 * T[-1], abs=1)
    assert summary["hold_position_rmse"] == pytest.approx(0.1 / np.sqrt(3), rel=0.1)  # a sawtooth at 1 m/s
    assert summary["position_rmse"] < 0.01
    estimates = np.loadtxt("out/estimates.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(estimates[100:, 1:4], flight(T)[100:, 7:10], atol=1e-3)
    np.testing.assert_allclose(estimates[100:, 8:10], np.column_stack([-np.sin(T), np.cos(T)])[100:], atol=0.01)
    assert (tmp_path / "out/fusion.png").is_file()
    again = cli("fuse", log, "--out", "out")
    assert again.returncode == 2
    assert "never overwritten" in again.stderr


def test_withheld_poses_do_not_reach_the_filter(tmp_path):
    rows = flight(T)
    clean = fuse(read_recording(save(tmp_path / "a.csv", rows)), pose_rate=10)
    rows[~clean.shown, 7] += 0.01
    spoilt = fuse(read_recording(save(tmp_path / "b.csv", rows)), pose_rate=10)
    np.testing.assert_array_equal(spoilt.estimates, clean.estimates)


def test_a_euroc_folder_has_two_clocks_of_nanoseconds(tmp_path):
    imu, poses = flight(T)[:, [0, 4, 5, 6, 1, 2, 3]], flight(np.arange(0, 7, 0.05))[:, [0, 7, 8, 9, 13, 10, 11, 12]]
    for rows in (imu, poses):
        rows[:, 0] = (rows[:, 0] + 1.4e9) * 1e9
    names = [f"w_RS_S_{axis} [rad s^-1]" for axis in "xyz"] + [f"a_RS_S_{axis} [m s^-2]" for axis in "xyz"]
    save(tmp_path / "mav0/imu0/data.csv", imu, ",".join(["#timestamp [ns]", *names]))
    names = [f"p_RS_R_{axis} [m]" for axis in "xyz"] + [f"q_RS_{axis} []" for axis in "wxyz"]
    save(tmp_path / "mav0/state_groundtruth_estimate0/data.csv", poses, ", ".join(["#timestamp", *names]))
    result = fuse(read_recording(tmp_path))
    np.testing.assert_allclose(result.estimates[100:, :3], flight(result.t + T[0])[100:, 7:10], atol=5e-4)


def test_rows_may_lack_a_pose_and_an_outlier_is_rejected(tmp_path):
    rows = flight(T)
    rows[np.arange(len(T)) % 4 > 0, 7:] = np.nan
    rows[300, 7] += 0.5
    result = fuse(read_recording(save(tmp_path / "log.csv", rows)))
    assert result.rejected == 1
    np.testing.assert_allclose(result.estimates[100:, :3], flight(T)[100:, 7:10], atol=1e-3)


def test_an_accelerometer_in_g_is_recognised(tmp_path):
    recording = read_recording(save(tmp_path / "log.csv", scaled([1, 2, 3], 1 / 9.81)))
    np.testing.assert_allclose(recording.imu, flight(T)[:, 1:7], atol=1e-12)
    assert "taken to be g" in recording.notes[0]
    with pytest.raises(InputError, match="should feel gravity"):
        read_recording(tmp_path / "log.csv", stated=Stated(accel_unit="m/s2"))


@pytest.mark.parametrize(
    ("columns", "factor", "option", "unit"),
    [([1, 2, 3], 1000 / 9.81, "accel", "mg"), ([4, 5, 6], 180 / np.pi, "gyro", "deg/s"), ([0], 1000, "time", "ms")],
)
def test_other_units_are_queried_and_then_taken(tmp_path, columns, factor, option, unit):
    log = save(tmp_path / "log.csv", scaled(columns, factor))
    with pytest.raises(InputError, match=f"--{option}-unit"):
        read_recording(log)
    recording = read_recording(log, stated=Stated(**{f"{option}_unit": unit}))
    np.testing.assert_allclose(recording.imu, flight(T)[:, 1:7], atol=1e-12)
    np.testing.assert_allclose(recording.imu_times, T - T[0], atol=1e-12)


def test_positions_in_millimetres_are_doubted(tmp_path):
    assert "do not trust" in fuse(read_recording(save(tmp_path / "log.csv", scaled([7, 8, 9], 1000)))).notes[-1]


@pytest.mark.parametrize("option", ["--pose-rate=0", "--pose-rate=5000", "--accel-std=nan", "--gyro-unit=rpm"])
def test_a_bad_option_is_named(cli, tmp_path, option):
    result = cli("fuse", save(tmp_path / "log.csv", flight(T)), option)
    assert result.returncode == 2
    assert option.partition("=")[0] in result.stderr


@given(st.lists(st.tuples(st.integers(0, 29), st.integers(0, 13), st.floats() | st.floats(-2, 2)), max_size=3))
def test_a_damaged_log_ends_in_estimates_or_a_clear_error(tmp_path_factory, damage):
    rows = flight(T[:30])
    for row, column, value in damage:
        rows[row, column] = value
    try:
        result = fuse(read_recording(save(tmp_path_factory.getbasetemp() / "damaged.csv", rows)))
    except InputError:
        return
    assert np.isfinite(result.estimates).all()


def test_a_real_flight_is_tracked_within_3_mm_from_poses_at_10_hz(sample):
    score = fuse(read_recording(sample("nanobench_circle_imu_vicon.csv")), pose_rate=10).score
    assert score.position_rmse < 0.003
    assert score.hold_position_rmse == pytest.approx(0.054, abs=0.001)
