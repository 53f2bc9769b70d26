"""A simulated scene as triangles. MuJoCo collides convex hulls, so hulls are what is drawn."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, QhullError

from robot_io.sim.engine import build_model, mujoco, tool_body_xml
from robot_io.sim.robot import SCENE_ORIGIN_M
from robot_io.sim.scene import Scene
from robot_io.sim.scenes import make_scene
from robot_io.sim.values import SceneSetup
from skills.demonstration import Array
from skills.geometry import Vec3

_AROUND = np.linspace(0.0, 2.0 * np.pi, 32, endpoint=False)
_RING = np.column_stack([np.cos(_AROUND), np.sin(_AROUND), np.zeros_like(_AROUND)])
_Z = np.array([0.0, 0.0, 1.0])
_BALL = np.vstack([np.cos(a) * _RING + np.sin(a) * _Z for a in np.linspace(-1.5, 1.5, 11)])
_CUBE = np.array(list(product((-1.0, 1.0), repeat=3)))


class Mesh(NamedTuple):
    vertices_m: Array
    faces: NDArray[np.intp]


@dataclass(frozen=True)
class SceneShapes:
    """The fixture is in the base, in two halves, so that the near one can be left out.

    Attributes:
        tool: In the tool frame, with a handle that it grips.
        section: The faces that close the far half at the cut.
        defect: What a defect has added to the fixture. It is not cut.
        tip_in_tool_m: The tool's working end.
        tip_m: Where that starts, in the base.
        toward_viewer: The normal of the cut.
    """

    tool: Mesh
    near: Mesh
    far: Mesh
    section: Mesh
    defect: Mesh
    tip_in_tool_m: Vec3
    tip_m: Array
    toward_viewer: Array


def _solids(scene: Scene) -> tuple[list[Array], list[Array], tuple[Array, Array]]:
    """The corners of the tool's and of the fixture's, and the fixture's position and turn."""
    model = build_model(scene, tool_body_xml(scene), SCENE_ORIGIN_M, gravity=False)
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    start = scene.asked_start()
    start_m = np.add(SCENE_ORIGIN_M, start.position_m)
    base_from_start = np.reshape(start.scene_from_tool, (3, 3))
    gripped = model.body(scene.gripped_body).id if scene.gripped_body else -1
    tool, fixture = [], []
    for index, body in enumerate(model.geom_bodyid):
        points_m = _corners(model, index) @ data.geom_xmat[index].reshape(3, 3).T
        points_m += data.geom_xpos[index]
        if body == model.body("tool").id:  # it lies at the origin, unturned
            tool.append(points_m)
        elif body == gripped:
            tool.append((points_m - start_m) @ base_from_start)
        else:
            fixture.append(points_m)
    placed = data.body("fixture")
    return tool, fixture, (placed.xpos.copy(), placed.xmat.reshape(3, 3).copy())


def scene_shapes(setup: SceneSetup) -> SceneShapes:
    """Raises if this installation does not have the scene."""
    scene = make_scene(setup)
    tool, fixture, (fixture_m, base_from_fixture) = _solids(scene)
    sound = _solids(make_scene(replace(setup, defect="")))[1] if setup.defect else fixture
    known = {points_m.tobytes() for points_m in sound}
    added = [points_m for points_m in fixture if points_m.tobytes() not in known]
    fixture = [points_m for points_m in fixture if points_m.tobytes() in known]
    # The cut is upright, and holds the way in.
    along_y = abs(scene.START_ORIENTATION[5]) > 0.7
    normal = base_from_fixture @ ((1.0, 0.0, 0.0) if along_y else (0.0, -1.0, 0.0))
    through_m = fixture_m + base_from_fixture @ scene.PIVOT_START_M
    vertices_m, faces = hulls(_beyond(points_m, through_m, -normal) for points_m in fixture)
    on_cut = (abs((vertices_m - through_m) @ normal) < 1e-9)[faces].all(axis=1)
    return SceneShapes(
        tool=hulls(tool),
        near=hulls(_beyond(points_m, through_m, normal) for points_m in fixture),
        far=Mesh(vertices_m, faces[~on_cut]),
        section=Mesh(vertices_m, faces[on_cut]),
        defect=hulls(added),
        tip_in_tool_m=scene.PIVOT_IN_TOOL_M,
        tip_m=np.add(SCENE_ORIGIN_M, scene.PIVOT_START_M),
        toward_viewer=normal,
    )


def hulls(solids: Iterable[Array]) -> Mesh:
    """The convex hull of each set of points, with its faces turned outward."""
    vertices, faces, count = [np.empty((0, 3))], [np.empty((0, 3), np.intp)], 0
    for points in solids:
        if (hull := _hull(points)) is None:
            continue
        a, b, c = points[hull.simplices].transpose(1, 0, 2)
        inward = np.vecdot(np.cross(b - a, c - a), hull.equations[:, :3]) < 0.0
        faces.append(count + np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices))
        vertices.append(points)
        count += len(points)
    return Mesh(np.vstack(vertices), np.vstack(faces))


def _hull(points: Array) -> Any:
    try:
        return ConvexHull(points) if len(points) > 3 else None
    except QhullError:  # flat: the cut only grazed it
        return None


def _beyond(points: Array, through: Array, normal: Array) -> Array:
    """Points whose hull is the part of a solid that lies on the normal's side of a plane."""
    heights = (points - through) @ normal
    if (heights >= 0.0).all() or (hull := _hull(points)) is None:
        return points
    a, b = hull.simplices.ravel(), np.roll(hull.simplices, 1, axis=1).ravel()
    crossing = (heights[a] < 0.0) != (heights[b] < 0.0)
    a, b = a[crossing], b[crossing]
    shares = heights[a] / (heights[a] - heights[b])
    return np.vstack(
        [points[heights >= 0.0], points[a] + shares[:, None] * (points[b] - points[a])]
    )


def _corners(model: Any, index: int) -> Array:
    kind, size = mujoco.mjtGeom(model.geom_type[index]).name, model.geom_size[index]
    corners: Array
    if kind == "mjGEOM_MESH":
        mesh = model.geom_dataid[index]
        corners = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
    elif kind in ("mjGEOM_CYLINDER", "mjGEOM_CAPSULE"):
        end = size[0] * (_RING if kind == "mjGEOM_CYLINDER" else _BALL)
        corners = np.vstack([end - size[1] * _Z, end + size[1] * _Z])
    elif kind in ("mjGEOM_SPHERE", "mjGEOM_ELLIPSOID"):
        corners = _BALL * (size[0] if kind == "mjGEOM_SPHERE" else size)
    elif kind == "mjGEOM_PLANE":
        corners = (_CUBE - _Z) * (size[0] or 0.2, size[1] or 0.2, 0.001)
    else:
        corners = _CUBE * size
    return corners.astype(float)
