"""The 3-D half of the page."""

from typing import Any

import numpy as np
import viser

from compliant_skills.v1 import simulation_pb2
from robot_io.sim.values import SceneSetup
from service.messages import from_message
from service.reports.drawing import COMPLIANT, DIRECTION, INK, evenly, series_color
from service.watch.marks import arrow, axes_of, cross, search_box, segments, taught_path
from service.watch.shapes import Mesh, scene_shapes
from service.watch.timeline import FORCE, POSITION, XYZW, Span, in_base
from skills.demonstration import Array
from skills.errors import SkillError
from skills.geometry import ZERO, Quaternion, Vec3, vec3
from skills.learning.features.averaging import rotated
from skills.spatial import Frame, Pose

COLORS = {
    "driven": DIRECTION,
    "compliant": COMPLIANT,
    "pressed": series_color(2),
    "search": series_color(1),
    "path": series_color(0),
    "taught": series_color(3),
    "failure": "#e6007e",
    "defect": "#8c4a12",
    "force": INK,
    "tool": "#d9b25f",
}
_FIXTURE, _SECTION = "#d5dce6", "#76849a"
_FORCE_M_PER_N = 0.001
_LEAST_FORCE_N = 1.0
_ASIDE_M = 0.025  # of the axes and the force from the tip, where the part would hide them
_LEAST_DISTANCE_M, _TOOL_DISTANCE_M = 0.18, 0.45  # of the camera, with a scene and without
_MOST_PATH_POINTS = 600
_UP = np.array([0.0, 0.0, 1.0])


class Stage:
    """The scene, the tool, and what was learned.

    Attributes:
        problem: Why the scene is not drawn. Normally empty.
    """

    def __init__(self, server: viser.ViserServer) -> None:
        self.problem = ""
        self._server, self._scene = server, server.scene
        self._setup: simulation_pb2.SceneSetup | None = None
        self._span: Span | None = None
        self._drawn_in: simulation_pb2.SceneSetup | None = None
        self._tip_in_tool_m: Vec3 | None = None
        self._nodes: dict[str, Any] = {}
        self._toward_viewer = np.array([0.0, -1.0, 0.0])
        self._cut_open = True
        self._target_m: Array | None = None  # of the cameras
        self._distance_m = _TOOL_DISTANCE_M
        self._tool = self._scene.add_frame("/tool", show_axes=False, visible=False)
        self._axes = self._scene.add_frame("/axes", show_axes=False)
        self._scene.add_frame("/tool/origin", axes_length=0.02, axes_radius=0.0006)
        # Plain lights, because a cell's PC often draws without a graphics card.
        self._scene.configure_environment_map(None)
        self._scene.configure_default_lights(enabled=False, cast_shadow=False)
        self._scene.add_light_ambient("/ambient", intensity=1.1)
        self._scene.add_light_directional("/sun", intensity=2.4, position=(0.7, -0.6, 1.0))
        server.initial_camera.near, server.initial_camera.fov = 0.002, 0.5

    def set_scene(self, setup: simulation_pb2.SceneSetup | None) -> None:
        """Without one, as with a real arm, the tool is shown as its frame."""
        if setup == self._setup:
            return
        same_place = setup and self._setup and setup.scene == self._setup.scene
        self._setup, self._tip_in_tool_m, self.problem = setup, None, ""
        self._remove("/near", "/far", "/section", "/defect", "/tool/shape")
        if setup is None:
            self._target_m = None
            return
        try:
            shapes = scene_shapes(from_message(setup, SceneSetup))
        except SkillError as error:
            self.problem, self._target_m = f"Only the tool is drawn: {error}", None
            return
        self._mesh("/far", shapes.far, _FIXTURE)
        self._mesh("/section", shapes.section, _SECTION)
        self._mesh("/defect", shapes.defect, COLORS["defect"])
        self._mesh("/near", shapes.near, _FIXTURE)
        self._mesh("/tool/shape", shapes.tool, COLORS["tool"])
        self.cut_open(self._cut_open)
        self._toward_viewer, self._tip_in_tool_m = shapes.toward_viewer, shapes.tip_in_tool_m
        if not same_place:  # otherwise the user's own point of view stays
            size_m = np.ptp(np.vstack([shapes.tool.vertices_m, shapes.tip_in_tool_m]), axis=0).max()
            self._aim(shapes.tip_m, max(4.5 * size_m, _LEAST_DISTANCE_M))

    def cut_open(self, wanted: bool) -> None:
        self._cut_open = wanted
        if "/near" in self._nodes:
            self._nodes["/near"].visible = not wanted

    def show(self, row: Array | None, span: Span | None, path: Array) -> None:
        """The tool at `row`, in the attempt `span`, which has so far gone through `path`."""
        self._tool.visible = row is not None
        if span is not self._span or self._setup is not self._drawn_in:
            self._span, self._drawn_in = span, self._setup
            self._draw_learned(span)
        tips_m = self._tip_m(path[evenly(len(path), _MOST_PATH_POINTS)]) if len(path) else None
        self._lines("/path", None if tips_m is None else segments(tips_m), "path", 2.0)
        self._axes.visible = row is not None
        if row is None:
            self._remove("/force", "/shank")
            return
        self._tool.position, self._tool.wxyz = row[POSITION], np.roll(row[XYZW], 1)
        tip_m = self._tip_m(row)
        self._keep_in_view(tip_m)
        shapeless = self._tip_in_tool_m is None and span and any(span.center_in_tool_m)
        self._lines(
            "/shank", np.array([[row[POSITION], tip_m]]) if shapeless else None, "tool", 8.0
        )
        aside_m = self._zoom * _ASIDE_M
        left_m, above_m = aside_m * np.cross(self._toward_viewer, _UP), aside_m * _UP
        self._axes.position = tip_m + left_m + above_m + 0.004 * self._toward_viewer
        in_tool = span and span.primitive and span.primitive.frame is Frame.TOOL
        self._axes.wxyz = self._tool.wxyz if in_tool else (1.0, 0.0, 0.0, 0.0)
        force_n, foot_m = rotated(row[XYZW], row[FORCE]), tip_m - left_m + 0.7 * above_m
        felt = np.linalg.norm(force_n) > _LEAST_FORCE_N
        lines = arrow(foot_m, foot_m + self._zoom * _FORCE_M_PER_N * force_n) if felt else None
        self._lines("/force", lines, "force")

    def mark_failure(self, row: Array | None) -> None:
        """Where the tip was, but nearer to the viewer, so that the part does not hide it."""
        lines = None
        if row is not None:
            center_m = self._tip_m(row) + self._zoom * 0.012 * self._toward_viewer
            lines = cross(center_m, np.cross(self._toward_viewer, _UP), self._zoom * 0.003)
        self._lines("/failure", lines, "failure", 4.0)

    @property
    def _zoom(self) -> float:
        """Of the axes and the force, so that they stay clear of a large tool."""
        return self._distance_m / _LEAST_DISTANCE_M

    def _tip_m(self, rows: Array) -> Array:
        """The scene's working end, or else the centre of compliance, or else the tool origin."""
        center_m = self._span.center_in_tool_m if self._span else ZERO
        return in_base(rows, self._tip_in_tool_m or center_m)

    def _draw_learned(self, span: Span | None) -> None:
        self._remove(
            "/axes/driven",
            "/axes/compliant",
            "/axes/pressed",
            "/search",
            "/posts",
            "/area",
            "/taught",
        )
        if span is None or span.primitive is None:
            return
        for kind, lines in axes_of(span.primitive)._asdict().items():
            self._lines(
                f"/axes/{kind}", self._zoom * lines, kind, 2.0 if kind == "compliant" else 3.0
            )
        start = Pose(
            position_m=vec3(span.start[POSITION]), orientation=Quaternion(*span.start[XYZW])
        )
        job_start = None if span.job_start is None else span.job_start[XYZW]
        tip_m = self._tip_in_tool_m or span.center_in_tool_m
        if (way_m := taught_path(span.primitive, start, job_start, tip_m)) is not None:
            self._lines("/taught", segments(way_m), "taught", 4.0)
        box_m = search_box(span.primitive, self._tip_m(span.start), span.start[XYZW])
        if box_m is not None:
            top, entry = (segments(corners_m[[0, 1, 2, 3, 0]]) for corners_m in box_m)
            self._lines("/search", entry, "search")
            self._lines("/posts", np.concatenate([top, box_m.transpose(1, 0, 2)]), "search", 1.0)
            square = Mesh(box_m[1], np.array([(0, 1, 2), (0, 2, 3)]))
            self._mesh("/area", square, COLORS["search"], opacity=0.25, side="double")

    def _aim(self, target_m: Array, distance_m: float) -> None:
        way = self._toward_viewer + 0.4 * _UP + 0.2 * np.cross(_UP, self._toward_viewer)
        for camera in self._cameras():
            camera.position = target_m + distance_m * way / np.linalg.norm(way)
            camera.look_at = target_m
        self._target_m, self._distance_m = target_m, distance_m

    def _keep_in_view(self, tip_m: Array) -> None:
        """Go along with a tool that leaves the picture, at whatever angle the user has chosen."""
        if self._target_m is None:
            self._aim(tip_m, _TOOL_DISTANCE_M)
            return
        away_m = tip_m - self._target_m
        share = 1.0 - 0.2 * self._distance_m / max(float(np.linalg.norm(away_m)), 1e-9)
        if share > 0.0:
            self._target_m = self._target_m + share * away_m
            for camera in self._cameras():
                look_at_m = camera.look_at + share * away_m
                camera.position, camera.look_at = camera.position + share * away_m, look_at_m

    def _cameras(self) -> list[Any]:
        clients = self._server.get_clients().values()
        return [self._server.initial_camera, *(client.camera for client in clients)]

    def _mesh(self, name: str, mesh: Mesh, color: str, **look: Any) -> None:
        if len(mesh.faces):
            self._nodes[name] = self._scene.add_mesh_simple(
                name, *mesh, color=_rgb(color), flat_shading=True, cast_shadow=False, **look
            )

    def _lines(self, name: str, lines: Array | None, kind: str, pixels: float = 3.0) -> None:
        if lines is None or not len(lines):
            self._remove(name)
        elif name in self._nodes:
            self._nodes[name].points = lines.astype(np.float32)
        else:
            self._nodes[name] = self._scene.add_line_segments(
                name, lines, _rgb(COLORS[kind]), thickness=pixels, thickness_units="screen"
            )

    def _remove(self, *names: str) -> None:
        for name in names:
            if name in self._nodes:
                self._nodes.pop(name).remove()


def _rgb(color: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(color[1:])
    return red, green, blue
