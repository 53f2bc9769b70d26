"""What real logs do: other rates, gaps, held and missing poses, and readings that look wrong."""

import re

import numpy as np
import pytest

from skills.errors import InvalidInputError
from tests.robot_io.recordings.samples import CLEAN, HEADER, assert_same, motion, read, table

POSE_HEADER, WRENCH_HEADER = "t,x,y,z,qx,qy,qz,qw", "t,fx,fy,fz,tx,ty,tz"


def read_apart(folder, pose_times, wrench_times, format="", shift_s=0.0):
    poses, wrenches = motion(pose_times), motion(wrench_times)
    poses[1::2, 4:8] *= -1.0
    (folder / "wrench.csv").write_text(
        table(WRENCH_HEADER, wrenches[:, 0] + shift_s, wrenches[:, 8:])
    )
    return read(folder, table(POSE_HEADER, poses[:, :8]), format, wrench_path=folder / "wrench.csv")


@pytest.mark.parametrize(("pose_hz", "wrench_hz"), [(30, 200), (200, 70)])
def test_two_files_are_joined_at_the_faster_rate(tmp_path, pose_hz, wrench_hz):
    recording = read_apart(
        tmp_path, np.arange(0, 2, 1 / pose_hz), np.arange(0.1, 2.2, 1 / wrench_hz)
    )
    assert recording.inspection.rate_hz == pytest.approx(200)
    assert_same(recording, motion(recording.demonstration.time_s), atol=1e-4)
    assert recording.warnings == ()


def test_a_long_gap_is_reported_and_not_bridged(tmp_path):
    pose_times = np.concatenate([np.arange(0, 51), np.arange(100, 125), np.arange(135, 151)]) / 50
    recording = read_apart(tmp_path, pose_times, np.arange(301) / 100)
    time_s = recording.demonstration.time_s
    assert not ((time_s > 1.0) & (time_s < 2.0)).any()
    assert ((time_s > 2.5) & (time_s < 2.7)).any()
    gaps = [(gap.start_s, gap.duration_s) for gap in recording.inspection.gaps]
    assert np.allclose(gaps, [(1.0, 1.0), (2.48, 0.22)])
    assert "the pose has 2 gaps, the longest of 1 s at 1.00 s; gaps over" in recording.warnings[0]


def test_clocks_that_differ_need_an_offset(tmp_path):
    times = CLEAN[:, 0]
    with pytest.raises(InvalidInputError, match=r"share no time.*time_offset_s"):
        read_apart(tmp_path, times, times, shift_s=64.0)
    recording = read_apart(tmp_path, times, times, "wrench.time_offset_s = -64", shift_s=64.0)
    assert_same(recording, motion(recording.demonstration.time_s))


def test_an_error_names_the_wrench_file(tmp_path):
    with pytest.raises(InvalidInputError, match=r"wrench\.csv: time runs backwards at sample 2"):
        read_apart(tmp_path, CLEAN[:, 0], [0.0, 0.2, 0.1])


def test_rows_that_take_turns(tmp_path):
    cells = motion(np.arange(121) / 100).astype(object)
    cells[1::2, 1:8], cells[::2, 8:] = "", ""
    recording = read(tmp_path, table(HEADER, cells))
    assert_same(recording, motion(np.arange(0.5, 60) / 50), atol=1e-3)


def test_held_poses_and_repeated_stamps_stay_as_they_are(tmp_path):
    samples = CLEAN.copy()
    samples[:, 1:8] = np.repeat(CLEAN[::5, 1:8], 5, axis=0)
    samples[11, 0] = samples[10, 0]
    recording = read(tmp_path, table(HEADER, samples))
    assert_same(recording, samples)
    assert recording.inspection.pose_rate_hz == pytest.approx(11 / 1.18)


@pytest.mark.parametrize("columns", [slice(1, 8), slice(None)], ids=["pose", "whole row"])
@pytest.mark.parametrize("start_s", [0.0, 1.7e9])
def test_zeros_stand_for_a_missing_pose(tmp_path, columns, start_s):
    samples = CLEAN.copy()
    samples[:, 0] += start_s
    samples[[0, 30], columns] = 0.0
    recording = read(tmp_path, table(HEADER, samples))
    assert recording.inspection.path_length_m < 0.1
    assert len(recording.warnings) == 1
    assert "left out 2 samples whose pose is all zeros" in recording.warnings[0]
    assert_same(recording, np.delete(CLEAN, [0, 30], axis=0))


@pytest.mark.parametrize(("start_m", "samples"), [(0.0, 60), (0.4, 59)])
def test_six_zeros_are_a_pose_only_near_the_origin(tmp_path, start_m, samples):
    pose = np.zeros((60, 6))
    pose[1:, 0] = start_m + CLEAN[1:, 0] / 10
    header = "t,x,y,z,A [deg],B [deg],C [deg],fx,fy,fz,tx,ty,tz"
    assert (
        read(tmp_path, table(header, CLEAN[:, 0], pose, CLEAN[:, 8:])).inspection.samples == samples
    )


def test_nan_for_a_lost_marker_is_missing_only_if_the_format_says_so(tmp_path):
    samples = CLEAN.copy()
    samples[30, 1:8] = np.nan
    with pytest.raises(InvalidInputError, match="x is nan at sample 30"):
        read(tmp_path, table(HEADER, samples))
    recording = read(tmp_path, table(HEADER, samples), "pose.nan_is_missing = true")
    assert_same(recording, np.delete(CLEAN, 30, axis=0))


def test_a_part_can_be_cut_out(tmp_path):
    assert_same(read(tmp_path, table(), "time = { start_s = 0.19, end_s = 0.61 }"), CLEAN[10:31])
    with pytest.raises(InvalidInputError, match=r"from 5 s on; it is 1\.180 s long"):
        read(tmp_path, table(), "time.start_s = 5")


def noisy():
    samples = motion(np.arange(600) / 200)
    samples[:, 8:] += np.random.default_rng(0).normal(0.0, 0.05, (600, 6))
    return samples


def scaled(columns, factor):
    samples = noisy()
    samples[:, columns] *= factor
    return samples


IMPLAUSIBLE = {
    "in millimetres": scaled(slice(1, 4), 1e3),
    "metres read as mm": scaled(slice(1, 4), 1e-3),
    "in counts": scaled(slice(8, 14), 1e6),
    "in Nmm": scaled(slice(11, 14), 1e3),
    "zero throughout": scaled(slice(8, 14), 0.0),
    "time's unit": scaled(0, 60.0),
    "too coarse": np.column_stack([np.floor(noisy()[:, 0]), noisy()[:, 1:]]),
    "force z stays at exactly -13 .* saturated": np.maximum(noisy(), -13.0),
    "sign is flipped": scaled(slice(8, 14), -1.0),
}


@pytest.mark.parametrize("cause", IMPLAUSIBLE)
def test_an_implausible_reading_is_named_and_left_alone(tmp_path, cause):
    recording = read(tmp_path, table(HEADER, IMPLAUSIBLE[cause])).with_wrench_warnings()
    assert any(re.search(cause, warning) for warning in recording.warnings), recording.warnings
    assert np.array_equal(recording.demonstration.samples, IMPLAUSIBLE[cause])


def test_a_sound_recording_has_no_warning_even_far_from_the_origin_or_coarse(tmp_path):
    samples = noisy()
    samples[:, 1] += 100.0
    samples[:, 8:] = np.round(samples[:, 8:] * 4) / 4
    assert read(tmp_path, table(HEADER, samples)).with_wrench_warnings().warnings == ()
