"""The page: its controls, and the choice of the moment that it shows."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from compliant_skills import Client
from service.watch import panel
from service.watch.follower import Follower
from service.watch.server import LoopbackServer
from service.watch.stage import COLORS, Stage
from service.watch.timeline import NO_ROWS, Timeline, row_of

_FRAME_S = 0.04
_SPEEDS = {"0.25×": 0.25, "0.5×": 0.5, "1×": 1.0, "2×": 2.0, "10×": 10.0}


class Page:
    """It shows the robot as it is, unless the user has gone back in the last run.

    Controls only note what is wanted, and `draw` does the rest. Stop alone acts at once.
    """

    def __init__(self, server: LoopbackServer, follower: Follower) -> None:
        self.server, self._follower = server, follower
        self._stage = Stage(server)
        self._timeline: Timeline | None = None
        self._replay_s: float | None = None
        self._playing = False
        self._shown: object = None
        gui = server.gui
        stop = gui.add_button(
            "Stop", color="red", hint="Brings the arm to a hold. It is no emergency stop."
        )
        self._stopped, self._robot = gui.add_html(""), gui.add_html("")
        # Above the text, so that they do not shift under the pointer when the outcome appears.
        self._time: Any = gui.add_slider("Time [s]", 0.0, 1.0, 0.01, 0.0, disabled=True)
        buttons = ["Play", "Freeze"] if follower.run_name else ["Play", "Freeze", "Live"]
        replay = gui.add_button_group("Replay", buttons)
        self._run = gui.add_html("")
        self._speed = gui.add_dropdown("Replay speed", list(_SPEEDS), initial_value="1×")
        self._cut_open = gui.add_checkbox("Cut open", True)
        gui.add_html(panel.render("legend", colors=COLORS))
        stop.on_click(lambda _: self._stop())
        replay.on_click(lambda event: self._on_button(event.target.value))
        self._time.on_update(self._on_slider)

    @property
    def viewers(self) -> int:
        return len(self.server.get_clients())

    def draw(self, passed_s: float) -> None:
        follower = self._follower
        state, timeline, problem = follower.state, follower.timeline, follower.problem
        if timeline is not self._timeline:
            self._take(timeline)
        replay_s = self._replay_s
        if timeline and self._playing and replay_s is not None and self.viewers:
            replay_s = min(replay_s + passed_s * _SPEEDS[self._speed.value], timeline.end_s)
            self._replay_s, self._playing = replay_s, replay_s < timeline.end_s
            self._time.value = round(replay_s, 2)
        shown = (state, timeline, replay_s, self._cut_open.value, problem)
        if shown == self._shown:
            return
        self._shown = shown
        running = timeline is not None and not timeline.finished
        time_s = replay_s if replay_s is not None else timeline.end_s if timeline else 0.0
        scene = state.scene if state.HasField("scene") else None
        row = row_of(0.0, state.tool) if state.HasField("tool") else None
        span, path = None, NO_ROWS
        if timeline:
            run = timeline.record.run
            run_scene = run.scene if run.HasField("scene") else None
            if running or replay_s is not None:
                scene, row = run_scene, timeline.row_at(time_s)
            if scene == run_scene and (span := timeline.span_at(time_s)):
                path = timeline.rows_of(span, time_s)
        with self.server.atomic():
            self._stage.set_scene(scene)
            self._stage.cut_open(self._cut_open.value)
            self._stage.show(row, span, path)
            problems = [words for words in (problem, self._stage.problem) if words]
            self._robot.content = panel.robot_html(state, running and not problem, problems)
            self._run.content = panel.run_html(timeline, time_s, replay_s is not None)

    def keep_drawing(self, closed: threading.Event) -> None:
        before_s = time.monotonic()
        try:
            while not closed.wait(_FRAME_S):
                now_s = time.monotonic()
                self.draw(now_s - before_s)
                before_s = now_s
        except Exception as error:  # a picture that stands still must not pass for a still arm
            words = f"This page has failed, and is out of date: {error}"
            self._robot.content = panel.robot_html(self._follower.state, False, [words])
            raise

    def _take(self, timeline: Timeline | None) -> None:
        before, self._timeline = self._timeline, timeline
        if timeline is None:
            return
        if before and before.record.run.name != timeline.record.run.name:
            self._stopped.content = ""
        self._go_to(None)
        self._time.disabled = not (timeline.finished and len(timeline.rows))
        if timeline.finished:
            self._time.max = self._time.value = round(timeline.end_s + 0.005, 2)
            if self._follower.run_name:
                self._playing = before is None and not self._time.disabled
                self._replay_s = 0.0 if self._playing else timeline.end_s

    def _go_to(self, time_s: float | None) -> None:
        self._playing, self._replay_s = False, time_s

    def _on_slider(self, event: Any) -> None:
        if event.client is not None:  # our own writes come here too
            self._go_to(event.target.value)

    def _on_button(self, label: str) -> None:
        timeline, replay_s = self._timeline, self._replay_s
        if label == "Live":
            self._go_to(None)
        elif label == "Freeze":
            self._playing = False
        elif timeline is not None and not self._time.disabled:
            if replay_s is None or replay_s >= timeline.end_s:
                self._replay_s = 0.0
            self._playing = True

    def _stop(self) -> None:
        confirmed, words = self._follower.stop()
        self._stopped.content = panel.render("stopped", confirmed=confirmed, words=words)


@contextmanager
def open_page(client: Client, run_name: str = "", port: int = 0) -> Iterator[Page]:
    """Serve the page while the block lasts: of each run as it comes, or of the named one."""
    with Follower(client, run_name) as follower:
        server, closed = LoopbackServer(port), threading.Event()
        try:
            page = Page(server, follower)
            drawing = threading.Thread(target=page.keep_drawing, args=(closed,), daemon=True)
            drawing.start()
            try:
                yield page
            finally:
                closed.set()
                drawing.join()
        finally:
            server.stop()
