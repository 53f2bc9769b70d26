"""The commands and their page in Chromium. `.ci/browser` runs this; the suite does not."""

import io
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from compliant_skills import Client
from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.job_pb2 import Job
from compliant_skills.v1.primitive_pb2 import Primitive
from robot_io.emulation import EmulatedFault, Emulation, FaultKind, RunningEmulator
from robot_io.sim.values import SceneSetup
from service.ops.emulated_cell import write_cell
from service.watch.stage import COLORS
from tests.browser.chromium import chromium, go_to_time, open_tab
from tests.service.harness import BRIEF, ENDLESS, Server, eventually, result_of, under_way

MARKUP = "<img src=x onerror=alert(1)> **{1+1}**"
TABLET = (768, 1024)
SHOTS = os.environ.get("CSKILL_SCREENSHOTS")  # a folder, for a person to look through
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@contextmanager
def page_of(browser, *arguments):
    """Run a command, open the page that it names, and at the end press Ctrl-C."""
    with subprocess.Popen(
        [sys.executable, "-m", "service.cli", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"BROWSER": "true"},
    ) as process:
        try:
            url = read_until(process, r"http://127\.0\.0\.1:\d+")
            tab = open_tab(browser, url, *TABLET, sharpness=0.5)
            yield tab, process
            assert not tab.errors
            assert all(re.match(f"(blob:)?{url}/|data:", asked) for asked in tab.requests)
            tab.close()
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        finally:
            process.terminate()


def read_until(process, pattern):
    seen = ""
    for line in process.stderr:
        seen += line
        if found := re.search(pattern, line):
            return found[0]
    pytest.fail(seen)


def scene_pixels(tab):
    picture = tab.locator("#scene").screenshot()
    return np.asarray(Image.open(io.BytesIO(picture)).convert("RGB")).astype(int)


def count(pixels, color):
    return (abs(pixels - list(bytes.fromhex(color[1:]))).max(axis=2) < 40).sum()


def test_the_demo_shows_an_insertion_and_replays_it(browser, tmp_path):
    command = ("demo", "pin-plain", "--watch", "--json", "--plot", tmp_path / "run.png")
    with page_of(browser, *command) as (tab, process):
        expect(tab.locator("#outcome")).to_contain_text("Goal reached")
        expect(tab.locator("#curve")).to_contain_text(re.compile(r"Travel \[mm\]: (29|30)\."))
        eventually(lambda: count(scene_pixels(tab), COLORS["driven"]) > 5, 60.0)
        seated = scene_pixels(tab)
        photograph(tab, "seated")
        go_to_time(tab, 0.05)
        expect(tab.locator("#outcome")).to_have_count(0)
        eventually(lambda: (abs(scene_pixels(tab) - seated).max(axis=2) > 40).mean() > 0.02)
        above = scene_pixels(tab)
        for kind in ("driven", "compliant", "search"):
            assert count(above, COLORS[kind]) > 5, kind
        tab.get_by_role("button", name="Play", exact=True).click()
        expect(tab.locator("#outcome")).to_contain_text("Goal reached")
        read_until(process, "Ctrl-C")
        document = "".join(iter(process.stdout.readline, "}\n")) + "}"
        assert json.loads(document)["outcome"] == "OUTCOME_GOAL_REACHED"


def photograph(tab, name):
    if SHOTS:
        tab.screenshot(path=Path(SHOTS) / f"{name}.png")


def shows(tab, status):
    expect(tab.locator("body")).to_have_attribute("data-status", status)
    photograph(tab, status)


def notice(tab, kind):
    return expect(tab.locator(f"footer [data-notice={kind}]:visible").first)


def watching(browser, server):
    return page_of(browser, "watch", "--port", 0, "--server", server.address)


def test_stop_and_hold_say_what_they_did_and_when_they_cannot_work(browser, tmp_path):
    with Server(tmp_path / "data") as server, watching(browser, server) as (tab, watch):
        server.sim.ResetScene(sim_pb.ResetSceneRequest(real_time_factor=1.0))
        shows(tab, "ready")
        job = {"steps": [{"name": MARKUP, "primitive": ENDLESS}]}
        request = pb.ExecuteSequenceRequest(job=job, run_name=MARKUP, labels={"serial": MARKUP})
        stream = under_way(server.skills.ExecuteSequence(request))
        expect(tab.locator("#job .now")).to_contain_text(MARKUP)
        expect(tab.locator("#curve")).to_contain_text(re.compile(r"Travel \[mm\]: [1-9]"))
        tab.locator("#stop").dblclick()
        assert result_of(stream).outcome == run_pb2.OUTCOME_CANCELLED
        notice(tab, "stopped").to_contain_text(MARKUP)
        expect(tab.locator("#outcome")).to_have_attribute("data-grade", "stopped")
        assert tab.locator("img[src=x]").count() == 0

        with tab.expect_response("**/stop"):  # as between two runs of a looping client
            tab.locator("#stop").click()
        stream = under_way(server.execute(primitive=ENDLESS))
        notice(tab, "restarted").to_be_visible()
        expect(tab.locator("#outcome")).to_have_count(0)  # the old run's figures are gone
        shows(tab, "running")
        tab.locator("#hold").click()
        assert result_of(stream).outcome == run_pb2.OUTCOME_CANCELLED
        shows(tab, "held")
        for button in tab.locator("main button").all():
            button.click()
        assert len(server.skills.ListRuns(pb.ListRunsRequest()).runs) == 2
        assert server.state().HasField("hold")
        server.skills.ClearHold(pb.ClearHoldRequest())
        server.skills.ReleaseArm(pb.ReleaseArmRequest())
        shows(tab, "released")
        expect(tab.locator("#stop .fails")).to_be_visible()
        server.skills.TakeArm(pb.TakeArmRequest())

        for process, status in ((watch, "unlinked"), (server.process, "lost")):
            shows(tab, "ready")
            process.send_signal(signal.SIGSTOP)
            try:
                shows(tab, status)
                expect(tab.locator("#hold .fails")).to_be_visible()
                tab.locator("#stop").click()
                notice(tab, "unconfirmed").to_be_visible()
                photograph(tab, status)
            finally:
                process.send_signal(signal.SIGCONT)
            shows(tab, "ready")
            notice(tab, "unconfirmed").to_have_count(0)


def test_a_failed_run_opens_at_its_failure_and_the_buttons_stay_in_sight(browser, tmp_path):
    push = {"translation": {"direction": {"z": 1}}, "speed_m_per_s": 0.03, "force_cap_n": 20}
    short = push | {"goal": {"travel": {"min_m": 0.029}}, "timeout_s": 3}
    steps = [{"name": "insert", "primitive": short, "on_failure": {"retrace": True}}]
    with Server(tmp_path / "data") as server, Client(server.address) as client:
        client.sim.reset("pin-plain", defect="obstacle")
        failed = client.run(Job(steps=steps), check=False)
        client.sim.reset("peg")
        client.run(Primitive(**BRIEF))
        with watching(browser, server) as (tab, _):
            for grade, parts in (("good", "1"), ("doubtful", "0"), ("failed", "1")):
                expect(tab.locator(f"#count-{grade}")).to_have_text(parts)
            tab.locator(f'[data-run="{failed.run_name}"]').click()
            expect(tab.locator("#failed-here")).to_be_attached()
            at_s = float(tab.locator("#step").get_attribute("data-time-s"))
            assert at_s == pytest.approx(failed.attempts[0].end_s, abs=0.01)
            assert at_s < failed.duration_s - 0.1
            for size, scheme in (((390, 760), "dark"), ((1180, 820), "dark"), (TABLET, "light")):
                tab.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
                tab.emulate_media(color_scheme=scheme)
                for kind in ("failure", "defect"):
                    eventually(lambda k=kind: count(scene_pixels(tab), COLORS[k]) > 5, 60.0)
                photograph(tab, f"failure-{size[0]}")
                tab.locator("#recent button").last.scroll_into_view_if_needed()
                for always in ("#stop", "#hold", "#status h1"):
                    expect(tab.locator(always)).to_be_in_viewport(ratio=0.99)
            assert tab.locator("#status h1").bounding_box()["height"] > 80


def test_a_fault_comes_through_an_arms_driver(browser, tmp_path):
    emulation = Emulation(setup=SceneSetup(offset_m=(0.0, 0.0, 0.05)), lock_step=True)
    with RunningEmulator("lwr", emulation) as emulator:
        path = write_cell("lwr", emulator, tmp_path)
        path.write_text(path.read_text() + "[signals]\noutputs = { gripper = 0 }\n")
        with (
            Server(tmp_path, "--config", str(path)) as server,
            watching(browser, server) as (tab, _),
        ):
            shows(tab, "ready")
            job = {"steps": [{"set_signal": {"name": "gripper"}}, {"wait": {"duration_s": 500}}]}
            request = pb.ExecuteSequenceRequest(job=job, speed_override=0.5)
            stream = under_way(server.skills.ExecuteSequence(request))
            expect(tab.locator("#job .now")).to_contain_text("step 2")
            expect(tab.locator("#override")).to_contain_text("50%")
            expect(tab.locator("#signals .on", has_text="gripper")).to_be_visible()
            expect(tab.locator("#force")).to_contain_text(
                f"{server.state().limits.max_force_n:g} N"
            )
            emulator.inject(EmulatedFault(kind=FaultKind.CUT_POWER))
            assert result_of(stream).outcome == run_pb2.OUTCOME_FAULT
            expect(tab.locator("#status")).to_contain_text(server.state().reason, ignore_case=True)
            expect(tab.locator("#count-failed")).to_have_text("1")
            expect(tab.locator("#job .failed")).to_contain_text("step 2")
            shows(tab, "fault")
