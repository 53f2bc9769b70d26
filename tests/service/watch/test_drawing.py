"""What is drawn lies where it is."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from compliant_skills.v1 import run_pb2
from robot_io.sim.scenes import scene_names
from robot_io.sim.values import SceneSetup
from service.watch.marks import axes_of, search_box, taught_path
from service.watch.shapes import scene_shapes
from service.watch.timeline import Span, curve_of, peaks
from skills.assembly import Search, Seat
from skills.geometry import Quaternion
from skills.path import Path, PathAxes, PathPoint
from skills.primitive import Channel, Primitive
from skills.spatial import Frame, Pose

DOWN_XYZW = np.array([1.0, 0.0, 0.0, 0.0])
ONLY_A_HANDLE = ("drawer", "knob", "lever-clamp")


def volume_m3(*meshes):
    """Right only for closed surfaces whose faces point outward."""
    return sum(np.linalg.det(mesh.vertices_m[mesh.faces]).sum() for mesh in meshes) / 6.0


@pytest.mark.parametrize("name", [name for name in scene_names() if "nist" not in name])
def test_every_scene_has_a_tool_and_a_closed_fixture(name):
    shapes = scene_shapes(SceneSetup(scene=name))
    assert volume_m3(shapes.tool) > 0.0
    assert volume_m3(shapes.near, shapes.far, shapes.section) > 0.0 or name in ONLY_A_HANDLE
    assert np.abs(shapes.tool.vertices_m).max() < 0.5


def test_the_cut_halves_a_displaced_fixture_through_its_hole():
    shapes = scene_shapes(SceneSetup(scene="pin-plain", fixture_offset_m=(0.002, 0.003, 0.0)))
    whole_m3 = 8 * (8 * 0.02345 * 0.02071 * 0.0075) + 0.12 * 0.12 * 0.02
    assert volume_m3(shapes.near) == pytest.approx(whole_m3 / 2.0)
    assert volume_m3(shapes.far, shapes.section) == pytest.approx(whole_m3 / 2.0)
    cut_m = shapes.section.vertices_m[shapes.section.faces].reshape(-1, 3)
    assert cut_m[:, 1] == pytest.approx(0.003)
    assert np.abs(cut_m[cut_m[:, 2] > 0.099, 0] - 0.502).min() == pytest.approx(0.0031)


@pytest.mark.parametrize(("frame", "sign"), [(Frame.TOOL, 1.0), (Frame.BASE, -1.0)])
def test_the_search_area_lies_round_the_expected_entry(frame, sign):
    primitive = Primitive(
        frame=frame,
        translation=Channel(direction=(0.0, 0.0, sign), compliant_axes=((1.0, 0.0, 0.0),)),
        search=Search(range_m=0.004, offset_m=(0.0, 0.001 * sign, 0.05)),
        seat=Seat(travel_m=0.03, depth_m=0.01, press_n=10.0),
    )
    _, entry_m = search_box(primitive, np.array([0.5, 0.0, 0.1]), DOWN_XYZW)
    assert entry_m.min(axis=0) == pytest.approx([0.496, -0.005, 0.08])
    assert entry_m.max(axis=0) == pytest.approx([0.504, 0.003, 0.08])
    axes = axes_of(primitive)
    assert np.sign(axes.driven[0, 1]).tolist() == [0.0, 0.0, sign]
    assert np.ptp(axes.compliant.reshape(-1, 3), axis=0).argmax() == 0


def test_a_turn_is_summed_past_half_a_revolution():
    rows = np.zeros((50, 14))
    turns = Rotation.from_rotvec(np.outer(np.linspace(0.0, 1.5 * np.pi, 50), (0.0, 0.0, 1.0)))
    rows[:, 4:8], rows[:, 13] = (Rotation.from_quat(DOWN_XYZW) * turns).as_quat(), -0.4
    attempt = run_pb2.Attempt(start={"orientation": {"x": 1.0}})
    curve = curve_of(Span(attempt, Primitive(rotation=Channel(direction=(0.0, 0.0, 1.0)))), rows)
    assert (curve.motion[-1], curve.load[-1]) == pytest.approx((270.0, 0.4))


@pytest.mark.parametrize("seed", range(3))
def test_thinning_keeps_the_order_and_the_hardest_blow(seed):
    rows = np.random.default_rng(seed).standard_normal((5000, 14))
    rows[:, 0] = 0.001 * np.arange(5000)
    kept = peaks(rows, 0.1)
    assert len(kept) == 50
    assert (np.diff(kept[:, 0]) > 0.0).all()
    assert (
        np.linalg.norm(kept[:, 8:11], axis=1).max() == np.linalg.norm(rows[:, 8:11], axis=1).max()
    )


def test_an_obstacle_is_drawn_apart_from_the_fixture():
    sound, spoilt = (
        scene_shapes(SceneSetup(scene="pin-plain", defect=d)) for d in ("", "obstacle")
    )
    assert (volume_m3(sound.defect), volume_m3(spoilt.defect)) == pytest.approx((0.0, 4.48e-7))
    assert volume_m3(spoilt.near) == pytest.approx(volume_m3(sound.near))


@pytest.mark.parametrize(
    ("frame", "axes", "end_m"),
    [
        (Frame.BASE, PathAxes.STEP, (0.5, 0.02, 0.33)),
        (Frame.TOOL, PathAxes.STEP, (0.5, -0.02, 0.27)),
        (Frame.TOOL, PathAxes.JOB, (0.5, 0.02, 0.33)),
    ],
)
def test_a_taught_path_lies_in_its_own_axes(frame, axes, end_m):
    path = Path(points=(PathPoint(), PathPoint(position_m=(0.0, 0.02, 0.03))), axes=axes)
    start = Pose(position_m=(0.5, 0.0, 0.3), orientation=Quaternion(*DOWN_XYZW))
    upright = np.array([0.0, 0.0, 0.0, 1.0])
    way_m = taught_path(Primitive(frame=frame, path=path), start, upright, (0.0, 0.0, 0.0))
    assert way_m == pytest.approx(np.array([start.position_m, end_m]))
