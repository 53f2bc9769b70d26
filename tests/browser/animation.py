"""Make the README's animation: `python -m tests.browser.animation docs/images/insertion.gif`.

It teaches `pin-plain`, learns it, runs it with the hole displaced, and photographs the replay.
"""

import io
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from compliant_skills import Client, Credentials
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from service.ops.launch import LocalService
from service.watch.page import open_page
from tests.browser.chromium import chromium, go_to_time, open_tab

SCENE = "pin-plain"
HOLE_OFFSET_M = (0.0045, -0.002, 0.0)
FRAME_S = 0.1
LAST_FRAME_S = 2.0
MOST_BYTES = 1_500_000


def insert(client):
    lessons = client.sim.stub.ListScenes(sim_pb.ListScenesRequest()).lessons
    (lesson,) = (each for each in lessons if each.scene == SCENE)
    taught = [client.sim.stub.Teach(sim_pb.TeachRequest(setup=s)) for s in lesson.teach_from]
    job = client.learn_sequence([each.demonstration for each in taught], SCENE)
    client.sim.reset(SCENE, fixture_offset_m=dict(zip("xyz", HOLE_OFFSET_M, strict=True)))
    result = client.start(job, run_name="insertion").wait()
    assert client.sim.truth().success
    return result


def photograph(url, duration_s):
    with chromium() as browser:
        tab = open_tab(browser, url, 900, 1200)
        tab.locator("#outcome").wait_for()
        for time_s in np.arange(0.01, duration_s, FRAME_S):
            go_to_time(tab, round(time_s, 2))
            yield Image.open(io.BytesIO(tab.locator("#viewer").screenshot())).convert("RGB")


def save(frames, path):
    """With one palette and no dithering, only what moves is stored."""
    samples = np.vstack([*frames[:: len(frames) // 4], frames[-1]])
    palette = Image.fromarray(samples).quantize(128, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations_ms = [1e3 * FRAME_S] * len(rest) + [1e3 * LAST_FRAME_S]
    first.save(path, save_all=True, append_images=rest, duration=durations_ms, loop=0)
    assert path.stat().st_size < MOST_BYTES


def main(path):
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalService(Path(folder)) as service,
        Client(service.address, Credentials()) as client,
    ):
        result = insert(client)
        print(f"{result.reason}, after {result.duration_s:.1f} s", flush=True)
        with open_page(client) as page:
            save(list(photograph(page.url, result.duration_s)), path)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
