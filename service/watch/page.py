"""The page: what its controls do, and the choice of the moment that it shows."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import grpc

from compliant_skills import Client
from service.watch import panel
from service.watch.buttons import Buttons
from service.watch.follower import Follower, why_failed
from service.watch.replay import Replay
from service.watch.server import HOST, LoopbackServer
from service.watch.stage import Stage
from service.watch.status import status_of
from service.watch.timeline import NO_ROWS, Timeline, row_of
from service.watch.web import WebServer
from skills.errors import InvalidInputError

_FRAME_S = 0.04
_FASTEST_REPLAY = 10.0


class Page:
    """The state, the steps and the counts are always the present ones. Only the viewer goes back.

    Attributes:
        url: Where a browser finds it.
    """

    def __init__(self, server: LoopbackServer, follower: Follower, buttons: Buttons) -> None:
        self.server, self.url = server, ""
        self._follower, self._buttons = follower, buttons
        self._stage = Stage(server)
        self._replay: Replay | None = None
        self._speed, self._cut_open = 1.0, True
        self._problem = self._failure = ""
        self._changing = threading.Lock()
        self._shown: object = None

    @property
    def viewers(self) -> int:
        return len(self.server.get_clients())

    def play(self, run_name: str) -> None:
        """Replay a run from its start, unless it is still under way."""
        if (timeline := self._follower.load(run_name)).finished:
            self._replay = Replay(timeline, 0.0, playing=True)

    def act(self, action: str, value: object) -> None:
        if action == "stop":
            self._buttons.stop()
        elif action == "hold":
            self._buttons.hold()
        elif action == "open" and isinstance(value, str):
            self._open(value)
        elif action == "cut-open":
            self._cut_open = bool(value)
        elif action == "speed":
            self._speed = min(max(_number(value), 0.0), _FASTEST_REPLAY)
        elif action in ("live", "play", "freeze", "seek"):
            self._steer(action, value)
        else:
            raise InvalidInputError("there is no such action")

    def snapshot(self) -> dict[str, Any]:
        """What `page.js` puts on the page."""
        follower, replay = self._follower, self._replay
        state, live, lost = follower.state, self._live(), follower.lost
        timeline, time_s = self._moment(replay, live)
        status = status_of(state, live, lost)
        runs_problem = "" if lost else follower.runs_problem
        problems = [self._failure, self._problem, self._stage.problem, runs_problem]
        return {
            "status": status.key,
            "html": {
                "status": panel.render("status", status=status, simulated=state.simulated),
                "notice": panel.render("notice", press=self._buttons.last_press()),
                "job": panel.job_html(state, live),
                "load": panel.load_html(state, live),
                "signals": panel.render("signals", state=state),
                "counts": panel.render("counts", counts=follower.tally.counts),
                "recent": panel.recent_html(
                    follower.tally.recent, replay.timeline.name if replay else ""
                ),
                "problems": panel.render("problems", lines=filter(None, problems)),
                "run": panel.run_html(timeline, time_s, replay is not None),
                "legend": panel.legend_html(),
            },
            "replay": {
                "live": replay is None,
                "can": bool(timeline and timeline.finished and len(timeline.rows)),
                "timeS": time_s,
                "endS": timeline.end_s if timeline else 0.0,
                "failedS": timeline and timeline.failed_s,
                "speed": self._speed,
                "cutOpen": self._cut_open,
            },
        }

    def draw(self, passed_s: float) -> None:
        with self._changing:
            if self._replay and self.viewers:
                self._replay = self._replay.after(passed_s * self._speed)
            replay = self._replay
        state = self._follower.state
        timeline, time_s = self._moment(replay, self._live())
        if (shown := (state, timeline, time_s, replay is None, self._cut_open)) == self._shown:
            return
        self._shown = shown
        scene = state.scene if state.HasField("scene") else None
        row = row_of(0.0, state.tool) if state.HasField("tool") else None
        span, path, failed_at = None, NO_ROWS, None
        if timeline:
            run = timeline.record.run
            run_scene = run.scene if run.HasField("scene") else None
            if replay or not timeline.finished:
                scene, row = run_scene, timeline.row_at(time_s)
            if scene == run_scene and (span := timeline.span_at(time_s)):
                path = timeline.rows_of(span, time_s)
                if timeline.failed_s is not None and time_s >= timeline.failed_s:
                    failed_at = timeline.row_at(timeline.failed_s)
        with self.server.atomic():
            self._stage.set_scene(scene)
            self._stage.cut_open(self._cut_open)
            self._stage.show(row, span, path)
            self._stage.mark_failure(failed_at)

    def keep_drawing(self, closed: threading.Event) -> None:
        before_s = time.monotonic()
        try:
            while not closed.wait(_FRAME_S):
                now_s = time.monotonic()
                self.draw(now_s - before_s)
                before_s = now_s
        except Exception as error:  # a picture that stands still must not pass for a still arm
            self._failure = f"The picture has failed, and is out of date: {error}"
            raise

    def _live(self) -> Timeline | None:
        """None as a run begins, so that the last one's figures cannot pass for its own."""
        timeline, running = self._follower.timeline, self._follower.state.run_name
        stale = timeline and timeline.finished and running not in ("", timeline.name)
        return None if stale else timeline

    def _moment(
        self, replay: Replay | None, live: Timeline | None
    ) -> tuple[Timeline | None, float]:
        if replay is not None:
            return replay.timeline, replay.time_s
        return live, live.end_s if live else 0.0

    def _open(self, run_name: str) -> None:
        try:
            timeline = self._follower.load(run_name)
        except grpc.RpcError as error:
            self._problem = f"That run cannot be opened: {why_failed(error)}"
            return
        with self._changing:
            self._replay = Replay.opened(timeline) if timeline.finished else None
            self._problem = ""

    def _steer(self, action: str, value: object) -> None:
        with self._changing:
            live, self._problem = self._live(), ""
            replay = self._replay or (Replay(live, live.end_s) if live and live.finished else None)
            if action == "live" or replay is None:
                self._replay = None
            elif action == "play":
                self._replay = replay.played()
            else:
                self._replay = replay.at(_number(value) if action == "seek" else replay.time_s)


def _number(value: object) -> float:
    if not (isinstance(value, int | float) and abs(value) < 1e9 and math.isfinite(value)):
        raise InvalidInputError("must be a number")
    return float(value)


@contextmanager
def open_page(
    client: Client, run_name: str = "", port: int = 0, host: str = HOST
) -> Iterator[Page]:
    """Serve the page while the block lasts. It begins with a replay of the named run, if any."""
    with ExitStack() as stack:
        follower = stack.enter_context(Follower(client))
        scene, closed = LoopbackServer(0), threading.Event()
        stack.callback(scene.stop)
        page = Page(scene, follower, Buttons(client, follower))
        if run_name:
            page.play(run_name)
        web = stack.enter_context(WebServer(host, port, page, scene.get_port()))
        page.url = web.url
        threading.Thread(target=web.serve_forever, args=(0.1,), daemon=True).start()
        stack.callback(web.shutdown)
        drawing = threading.Thread(target=page.keep_drawing, args=(closed,), daemon=True)
        drawing.start()
        stack.callback(drawing.join)
        stack.callback(closed.set)
        yield page
