"""The commands and their page in Chromium. `.ci/browser` runs this; the suite does not."""

import io
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from service.watch.stage import COLORS
from tests.browser.chromium import chromium, go_to_time, open_tab
from tests.service.harness import ENDLESS, Server, eventually, result_of, under_way

MARKUP = "<img src=x onerror=alert(1)> **{1+1}**"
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
            tab = open_tab(browser, url, 760, 600, sharpness=0.7)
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
    picture = tab.screenshot(clip={"x": 0, "y": 0, "width": 430, "height": 600})
    return np.asarray(Image.open(io.BytesIO(picture)).convert("RGB")).astype(int)


def count(pixels, color):
    return (abs(pixels - list(bytes.fromhex(color[1:]))).max(axis=2) < 40).sum()


def test_the_demo_shows_an_insertion_and_replays_it(browser, tmp_path):
    command = ("demo", "pin-plain", "--watch", "--json", "--plot", tmp_path / "run.png")
    with page_of(browser, *command) as (tab, process):
        expect(tab.locator("#outcome")).to_contain_text("Goal reached")
        expect(tab.locator("#curve")).to_contain_text(re.compile(r"Travel \[mm\]: (29|30)\."))
        seated = scene_pixels(tab)
        go_to_time(tab, 0.05)
        expect(tab.locator("#outcome")).to_have_count(0)
        eventually(lambda: (abs(scene_pixels(tab) - seated).max(axis=2) > 40).mean() > 0.02)
        above = scene_pixels(tab)
        for kind in ("driven", "compliant", "search"):
            assert count(above, COLORS[kind]) > 20, kind
        tab.get_by_role("button", name="Play", exact=True).click()
        expect(tab.locator("#outcome")).to_contain_text("Goal reached")
        read_until(process, "Ctrl-C")
        document = "".join(iter(process.stdout.readline, "}\n")) + "}"
        assert json.loads(document)["outcome"] == "OUTCOME_GOAL_REACHED"


def test_stop_stops_nothing_else_moves_and_names_stay_text(browser, tmp_path):
    with Server(tmp_path / "data") as server:
        server.sim.ResetScene(sim_pb.ResetSceneRequest(real_time_factor=1.0))
        with page_of(browser, "watch", "--port", 0, "--server", server.address) as (tab, _):
            expect(tab.locator("#run")).to_have_text("No run yet.")
            job = {"steps": [{"name": MARKUP, "primitive": ENDLESS}]}
            request = pb.ExecuteSequenceRequest(job=job, run_name=MARKUP)
            stream = under_way(server.skills.ExecuteSequence(request))
            expect(tab.locator("#step")).to_contain_text(MARKUP)
            expect(tab.locator("#curve")).to_contain_text(re.compile(r"Travel \[mm\]: [1-9]"))

            tab.get_by_role("button", name="Stop").click()
            assert result_of(stream).outcome == run_pb2.OUTCOME_CANCELLED
            expect(tab.locator("#stopped")).to_have_text(f"Stopped {MARKUP}.")
            expect(tab.locator("#outcome")).to_contain_text("Cancelled")
            assert tab.locator("img[src=x]").count() == 0

            for name in ("Play", "Freeze", "Live", "Stop"):
                tab.get_by_role("button", name=name, exact=True).click()
            expect(tab.locator("#stopped")).to_have_text("Nothing was moving.")
            assert len(server.skills.ListRuns(pb.ListRunsRequest()).runs) == 1

            server.process.terminate()
            expect(tab.locator("#robot")).to_contain_text("No news from the service")
            tab.get_by_role("button", name="Stop").click()
            expect(tab.locator("#stopped")).to_contain_text("NOT confirmed")
