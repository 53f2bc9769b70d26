"""The page's server beside a real service. tests/browser has the page itself."""

import ast
import json
import sys
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import pytest
import viser
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

import service.watch
from compliant_skills import Client, Credentials
from compliant_skills.results import Grade
from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from service.cli.commands.watch import watch
from service.watch import panel
from service.watch.buttons import Buttons
from service.watch.follower import Follower
from service.watch.page import open_page
from service.watch.server import LoopbackServer
from service.watch.tally import Tally
from service.watch.timeline import NO_ROWS, Timeline, curve_of
from skills.errors import NotFoundError, NotReadyError
from tests.service.harness import BRIEF, ENDLESS, eventually, result_of, under_way

MARKUP = "<script>alert(1)</script>"


@pytest.fixture
def client(server):
    with Client(server.address, Credentials()) as connected:
        yield connected


def finished(follower, name):
    def found():
        timeline = follower.timeline
        return timeline and timeline.finished and timeline.record.run.name == name and timeline

    return eventually(found)


def test_a_run_is_followed_and_stopped_and_its_names_stay_text(paced, client):
    name = f"watched {MARKUP}"
    job = {"steps": [{"wait": {"duration_s": 0.05}}, {"name": MARKUP, "primitive": ENDLESS}]}
    with Follower(client) as follower:
        stream = paced.skills.ExecuteSequence(pb.ExecuteSequenceRequest(job=job, run_name=name))
        under_way(stream)
        live = eventually(
            lambda: (t := follower.timeline) and not t.finished and t.end_s > 0.3 and t
        )
        assert [span.primitive is not None for span in live.spans] == [False, True]
        buttons = Buttons(client, follower)
        buttons.stop()
        assert result_of(stream).outcome == run_pb2.OUTCOME_CANCELLED
        assert buttons.last_press().detail == name
        stored = finished(follower, name)
    assert len(stored.rows) > 10 * len(live.rows)
    for timeline in (live, stored):
        html = panel.run_html(timeline, timeline.end_s, False)
        assert "<script" not in html
        assert html.count("&lt;script&gt;") == 2
        assert ("Cancelled" in html) is timeline.finished
    assert "Cancelled" not in panel.run_html(stored, 0.1, True)


def test_a_stored_run_keeps_its_scene_and_its_curve(server, client):
    setup = {"scene": "pin-plain", "fixture_offset_m": {"x": 0.02}}
    server.sim.ResetScene(sim_pb.ResetSceneRequest(setup=setup))
    press = {"translation": {"direction": {"z": 1}}, "goal": {"elapsed_s": 2}, "force_cap_n": 12}
    result_of(server.execute(primitive=press, run_name="watched press"))
    server.sim.ResetScene(sim_pb.ResetSceneRequest())
    result_of(server.execute(primitive=BRIEF))
    follower = Follower(client)
    timeline = follower.load("watched press")
    scene = timeline.record.run.scene
    assert (scene.scene, scene.fixture_offset_m.x) == ("pin-plain", 0.02)
    assert follower.state.scene.scene == "peg"
    (span,) = timeline.spans
    curve = curve_of(span, timeline.rows_of(span))
    assert curve.motion[-1] == pytest.approx(15.0, abs=0.3)  # the plate
    assert curve.load[-1] == pytest.approx(12.0, abs=1.5)
    expired = Timeline.of_finished(timeline.record, NO_ROWS)
    assert "No trace" in panel.run_html(expired, expired.end_s, True)


def test_the_tool_is_drawn_where_the_robot_is(server, client):
    result_of(server.execute(primitive=BRIEF))
    with open_page(client) as page:
        node = page.server.scene.get_handle_by_name
        eventually(lambda: node("/axes/driven") and node("/path") and node("/tool/shape"))
        at_m = server.state().tool.pose.position_m
        assert node("/tool").position == pytest.approx([at_m.x, at_m.y, at_m.z], abs=1e-4)


def test_an_unknown_run_is_refused(server):
    with pytest.raises(NotFoundError, match="no run is named 'never'"):
        watch("never", server=server.address)


def test_without_the_viewer_the_extra_is_named(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "viser", None)
    with pytest.raises(NotReadyError, match=r"\[watch\]"):
        watch(server=server.address)


def test_the_page_knows_only_calls_that_read_or_stop():
    calls = set(pb.DESCRIPTOR.services_by_name["SkillService"].methods_by_name)
    calls |= {name for name in vars(Client) if not name.startswith("_")}
    source = "".join(path.read_text() for path in Path(service.watch.__file__).parent.glob("*.py"))
    nodes = list(ast.walk(ast.parse(source)))
    named = {node.value for node in nodes if isinstance(node, ast.Constant)} & {
        call for call in calls if call[0].isupper()
    }
    named |= {
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute) and ast.unparse(node.value).endswith(("stub", "client"))
    }
    reading = {"GetRobotState", "ListRuns", "GetRun", "WatchRun", "DownloadTrace"}
    assert named & calls == {*reading, "Stop", "Hold"}


def ask(page, method, path, body=None, **headers):
    with closing(HTTPConnection(page.url.removeprefix("http://"), timeout=30)) as connection:
        connection.request(method, path, body, {"Origin": page.url} | headers)
        response = connection.getresponse()
        return response.status, response.read()


def test_other_sites_and_malformed_requests_cannot_use_the_page(paced, client):
    stream = under_way(paced.execute(primitive=ENDLESS))
    with open_page(client) as page:
        assert ask(page, "POST", "/hold", Origin="http://other.invalid")[0] == 403
        assert ask(page, "GET", "/state", Host="other.invalid")[0] == 403
        assert ask(page, "GET", "/scene", Origin="null", Upgrade="websocket")[0] == 403
        assert ask(page, "GET", "/../follower.py")[0] == 404
        for path, body in (("/resume", None), ("/speed", "NaN"), ("/open", "7"), ("/stop", "{")):
            assert ask(page, "POST", path, body)[0] == 400
        assert json.loads(ask(page, "GET", "/state")[1])["status"] == "running"
        assert ask(page, "POST", "/stop")[0] == 200
    assert result_of(stream).outcome == run_pb2.OUTCOME_CANCELLED


def test_only_parts_are_counted_and_each_once():
    now = {"start_time": {"seconds": int(time.time())}}
    done, jammed = {"outcome": "OUTCOME_GOAL_REACHED"}, {"outcome": "OUTCOME_JAMMED"}
    kinds = [
        {"kind": "RUN_KIND_JOB", "result": done},
        {"kind": "RUN_KIND_JOB", "result": done, "doubt": "a chip would pass"},
        {"kind": "RUN_KIND_PRIMITIVE", "result": jammed},
        {"kind": "RUN_KIND_OTHER", "result": done},
    ]
    runs = [run_pb2.Run(name=str(n), **now, **kinds[n % 4]) for n in range(600)]
    runs += [run_pb2.Run(name="long ago", **kinds[0])]
    runs.insert(0, run_pb2.Run(name="under way", kind="RUN_KIND_JOB", **now))

    def listed(request):
        end = (first := int(request.page_token or 0)) + request.page_size
        return pb.ListRunsResponse(
            runs=runs[first:end], next_page_token=str(end) * (end < len(runs))
        )

    tally = Tally()
    tally.update(listed)
    runs[0].result.outcome = run_pb2.OUTCOME_TIMED_OUT
    tally.update(listed)
    tally.update(listed)
    assert tally.counts == {Grade.GOOD: 150, Grade.DOUBTFUL: 150, Grade.FAILED: 151}


def test_only_the_page_itself_gets_a_connection():
    server = LoopbackServer(0)
    url, protocols = server.url.replace("http", "ws"), [f"viser-v{viser.__version__}"]
    try:
        with connect(url, origin=server.url, subprotocols=protocols, proxy=None) as own:
            assert own.recv(10)
        with (
            connect(url, origin="null", subprotocols=protocols, proxy=None) as other,
            pytest.raises(ConnectionClosed, match="only the page itself"),
        ):
            other.recv(10)
    finally:
        server.stop()
