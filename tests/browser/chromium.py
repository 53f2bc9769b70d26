"""The system's Chromium, cut off from everything but loopback."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert path, "install Chromium, or set CHROMIUM to its path"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def go_to_time(tab, time_s):
    """Move the replay's slider."""
    tab.locator("#time").fill(f"{round(time_s, 2):g}")
    tab.locator(f'#step[data-time-s="{time_s:.2f}"]').wait_for()


def open_tab(browser, url, width=900, height=600, sharpness=1.0):
    """The page, with its `requests` and `errors` noted. Less sharpness draws much faster."""
    tab = browser.new_page(viewport={"width": width, "height": height})
    tab.set_default_timeout(90_000)
    tab.requests, tab.errors = [], []
    tab.on("request", lambda request: tab.requests.append(request.url))
    tab.on("pageerror", lambda error: tab.errors.append(str(error)))
    tab.goto(f"{url}/?fixedDpr={sharpness}")
    tab.locator("#counts h2").wait_for()
    return tab
